// The sums of the particles and energy that pass between a replica and its baths.
#pragma once
#include "hooks.h"

namespace lorentz {

// Books what the baths take. `particles` and `energy` are negative for what they give.
class BathBooks {
 public:
  HOST_DEVICE BathBooks(const Channel& channel, double* frame)
      : channel_(channel),
        taken_(frame + channel.point->at.baths),
        notes_entropy_(channel.point->window_steps > 0 && measured_steps(channel) >= 0) {}

  HOST_DEVICE void book(int side, int species, double particles, double energy) const {
    double* const taken = taken_ + 2 * (kMixture ? side * channel_.point->species + species : side);
    taken[0] += particles;
    taken[1] += energy;
    on_exchange(channel_, side, species, {particles, energy});
    if (notes_entropy_) {
      const Wall& wall = channel_.point->walls[side];
      channel_.replica->entropy += energy / wall.temperature - particles * wall.mu_over_t[species];
    }
  }

  // Whether all bookings add to one sum, whatever their bath and species.
  [[nodiscard]] HOST_DEVICE bool share_a_sum() const { return notes_entropy_; }

 private:
  const Channel& channel_;  // NOLINT(*-avoid-const-or-ref-data-members)
  double* taken_;
  bool notes_entropy_;
};

// A particle that enters or leaves, with what its bath takes.
struct Exchange {
  int side, species;
  double particles, energy;
  Flow<double> flow;
};

// Books a series of exchanges, for the team's Front. With one species, the flow stays in registers
// until `close`, so nothing else may book a flow before then.
class ExchangeBooks {
 public:
  HOST_DEVICE ExchangeBooks(const Channel& channel, double* frame)
      : baths_(channel, frame), flows_(flows_of(channel)), flow_(load_flow(flows_)) {}

  // Books the exchange of each thread for which it `happens`, all among the first `threads`.
  HOST_DEVICE void book(int threads, bool happens, const Exchange& exchange) {
    if (Front::kIsSolo && !happens) return;
    if (!kMixture) flow_.add(threads, happens ? exchange.flow : Flow<double>{});
    const int sums = only_if(!baths_.share_a_sum(), kMixture ? exchange.species : exchange.side);
    in_order<Front>(happens, sums, kMixture ? kMaxSpecies : kTerminals, [&]() LAMBDA_INLINE {
      if (kMixture) add_flow(flows_ + Int{4} * exchange.species, exchange.flow);
      baths_.book(exchange.side, exchange.species, exchange.particles, exchange.energy);
    });
  }

  HOST_DEVICE void close() {
    if (kMixture) return;
    const Flow<double> flow = flow_.total();
    once<Front>([&]() LAMBDA_INLINE { store_flow(flows_, flow); });
  }

 private:
  BathBooks baths_;
  double* flows_;
  OrderedSum<Flow<double>, Front> flow_;
};

}  // namespace lorentz
