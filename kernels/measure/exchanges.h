// The sums of the particles and energy that pass between a replica and its baths.
#pragma once
#include "hooks.h"

namespace lorentz {

// Books what the baths take. `particles` and `energy` are negative for what they give.
class BathBooks {
 public:
  HOST_DEVICE BathBooks(const Channel& channel, double* frame)
      : channel_(channel),
        frame_(frame),
        taken_(frame + channel.point->at.baths),
        notes_entropy_(channel.point->window_steps > 0 && measured_steps(channel) >= 0) {}

  // `x` is where along the channel the wall is met.
  HOST_DEVICE void book(int side, int species, double x, double particles, double energy) const {
    add(side, species, {particles, energy});
    if (kSideWalls && side >= kEnds)
      on_side_exchange(channel_, frame_, species, x, {particles, energy});
    if (notes_entropy_) {
      const Wall& wall = channel_.point->walls[side];
      channel_.replica->entropy += energy / wall.temperature - particles * wall.mu_over_t[species];
    }
  }

  // The thermostat is the last terminal, and its heat counts with the first species.
  HOST_DEVICE void book_thermostat(double heat, double entropy) const {
    add(static_cast<int>(channel_.point->terminals) - 1, 0, {0, heat});
    frame_[channel_.point->at.thermostat_entropy] += entropy;
    if (notes_entropy_) channel_.replica->entropy += entropy;
  }

  // Whether bookings of different walls can add to one sum.
  [[nodiscard]] HOST_DEVICE bool share_a_sum() const {
    return notes_entropy_ || (kSideWalls && channel_.point->follows_contents != 0);
  }

 private:
  HOST_DEVICE void add(int terminal, int species, Vec2<double> amount) const {
    double* const taken =
        taken_ + 2 * (kMixture ? terminal * channel_.point->species + species : terminal);
    taken[0] += amount.x;
    taken[1] += amount.y;
    on_exchange(channel_, terminal, species, amount);
  }

  const Channel& channel_;  // NOLINT(*-avoid-const-or-ref-data-members)
  double* frame_;
  double* taken_;
  bool notes_entropy_;
};

// Where along the channel a particle is, for `BathBooks`.
HOST_DEVICE double x_of(const Point& point, const ParticleState<Scalar>& state) {
  return kSideWalls ? centre_of(point, state.site).x + widened(state.position.x) : 0;
}

// A particle that enters or leaves, with what its bath takes.
struct Exchange {
  int side, species;
  double x, particles, energy;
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
    in_order<Front>(happens, sums, kMixture ? kMaxSpecies : kWalls, [&]() LAMBDA_INLINE {
      if (kMixture) add_flow(flows_ + Int{4} * exchange.species, exchange.flow);
      baths_.book(exchange.side, exchange.species, exchange.x, exchange.particles, exchange.energy);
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
