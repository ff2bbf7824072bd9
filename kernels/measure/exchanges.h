// The sums of the particles and energy that pass between a replica and its baths.
#pragma once
#include "../engine/channel.h"

namespace lorentz {

// Books a series of exchanges with the baths. With one species, the flow stays in registers until
// `close`, so nothing else may book a flow before then.
class ExchangeBooks {
 public:
  HOST_DEVICE ExchangeBooks(const Channel& channel, double* frame)
      : channel_(channel),
        flows_(flows_of(channel)),
        taken_(frame + channel.point->at.baths),
        flow_(load_flow(flows_)),
        notes_entropy_(channel.point->window_steps > 0 && measured_steps(channel) >= 0) {}

  // Books one exchange and its flow. `particles` and `energy` are what the bath takes, and are
  // negative for what it gives.
  HOST_DEVICE void book(int side, int species, double particles, double energy,
                        const Flow<double>& flow) {
    if (kMixture) add_flow(flows_ + Int{4} * species, flow);
    if (!kMixture) flow_ = flow_ + flow;
    book_bath(side, species, particles, energy);
  }

  HOST_DEVICE void book_bath(int side, int species, double particles, double energy) {
    double* const taken = taken_ + 2 * (kMixture ? side * channel_.point->species + species : side);
    taken[0] += particles;
    taken[1] += energy;
    if (notes_entropy_) {
      const Wall& wall = channel_.point->walls[side];
      channel_.replica->entropy += energy / wall.temperature - particles * wall.mu_over_t[species];
    }
  }

  HOST_DEVICE void close() const {
    if (!kMixture) store_flow(flows_, flow_);
  }

 private:
  const Channel& channel_;  // NOLINT(*-avoid-const-or-ref-data-members)
  double* flows_;
  double* taken_;
  Flow<double> flow_;
  bool notes_entropy_;
};

}  // namespace lorentz
