// Advances one replica by itself, and not beside others in SIMD lanes: what a GPU thread runs.
#pragma once
#include "spins.h"
#include "step.h"
#include "tournament.h"

namespace lorentz {

// A replica's share of a GPU's shared memory, which may be nothing.
struct NearMemory {
  Key* keys = nullptr;
  int nodes = 0;
  Field* spins = nullptr;
};

// What stays the same through the events of one step.
struct StepContext {
  FlightParams<Scalar> params;  // for the first species
  KeyScale<Scalar> scale;
  SpinTable discs;
  bool has_wall_events, is_logging;
};

// Does a routine event, at a disc or a waypoint, and plans the next flight. Returns true with that
// flight's key in `key`, or false if the flight still needs `settle_flight`.
HOST_DEVICE bool do_routine_event(const Channel& channel, const StepContext& context, int slot,
                                  StepSums<Scalar>& sums, Key& key) {
  Particle& record = channel.particles[slot];
  const Particle particle = record;
  // A march in float64 has no registers to spare for the parameters, so it loads them each time.
  constexpr bool kKeepsParams = kSingle || kFlight == kLattice;
  FlightParams<Scalar> params = kKeepsParams ? context.params : flight_params_for(channel, 0);
  if (kMixture) set_mass(params, Scalar(mass_of(*channel.point, particle.species)));
  ParticleState<Scalar> state = state_of(particle);
  const bool is_at_disc = kFlight == kLattice || particle.goal == kDisc;
  if (is_at_disc) {
    const int disc = disc_of(static_cast<int>(state.site));
    Scalar spin = context.discs.spin(disc);
    const Scalar eta = context.discs.eta(channel, disc);
    if (has_thermostat(*channel.point))
      spin = thermostatted(channel, disc, widened(eta), widened(spin));
    arrive<Scalar>(params, true, eta, spin, state.position, state.velocity, sums.collisions);
    context.discs.spin(disc) = as_field(spin);
    if (context.is_logging) {
      log_event(channel, kCollision, state, serial_of(channel, record), record.species, spin);
    }
  }
  const ParticleState<Scalar> start = state;
  Flow<Scalar> own_flow{};
  [[maybe_unused]] NotedShift<Scalar, FlowSum<Scalar>> noted{&sums.flow, {}};
  [[maybe_unused]] const IntOf<Scalar> goal =
      kMixture ? depart(params, state, own_flow) : depart(params, state, noted);
  if (kMixture) book_flow(channel, particle.species, widened(own_flow));
  put(record, state);
  on_flight(channel, params, slot, start, is_at_disc, kMixture ? own_flow.particles : noted.shift);
  key = key_of(context.scale, state.time, slot);
  if (kFlight != kLattice) {
    set_goal(record, goal);
    return !needs_settling(params, goal);
  }
  const bool leaves = is_beyond_walls(state.site, params.sites);
  if (leaves) key = kLeaving;
  return !(leaves && context.has_wall_events);
}

// Advances a replica by up to about `budget` events. Where it pauses has no effect on the result.
// The loops are nested so that the threads of a warp meet again at the end of every step. `Real` is
// the number type of the work between events: emissions, keys and the snapshot.
template <class Real>
HOST_DEVICE void advance_alone(const Channel& channel, const NearMemory& near, int budget) {
  Newcomers<Real> newcomers;
  bool is_new = channel.replica->phase == kUnborn;
  for (double elapsed = 0; budget > 0 && open_step(channel, newcomers, elapsed); is_new = false) {
    budget -= only_if(is_new, cost_of_start(channel));
    const Tournament queue(near.keys, near.nodes, channel.queue, count_of(channel));
    const KeyScale<Scalar> scale = key_scale_of(channel);
    set_keys<Real>(channel, scale, elapsed, queue);
    Key key = queue.play_all(count_of(channel));
    const StepContext context{flight_params_for(channel, 0), scale, SpinTable(channel, near.spins),
                              has_wall_events(*channel.point), is_logging(channel)};
    StepSums<Scalar> sums = load_sums(*channel.replica);
    int events = 0;
    for (Key stop = next_stop(channel, scale); events < budget; ++events) {
      if (kHooksFlights && is_due(stop) && !(key < stop)) {
        on_stop<Real>(channel);
        stop = 0;
      }
      if (!is_due(key)) break;
      const auto slot = static_cast<int>(slot_of(scale, key));
      before_event<Real>(channel, slot);
      const bool is_routine = !is_rare(key);
      if (!is_routine) {
        store_sums(*channel.replica, sums);  // frees their registers for the rare event
        do_rare_event(channel, slot);
        sums = load_sums(*channel.replica);
      }
      if (!is_routine || !do_routine_event(channel, context, slot, sums, key)) {
        settle_flight(channel, slot);
        key = key_for(channel, scale, slot);
      }
      key = queue.replace(slot, key);
    }
    store_sums(*channel.replica, sums);
    context.discs.write_back(channel);
    if (is_due(key) || has_stop(channel)) {
      pause_step(channel, events);
      return;
    }
    close_step<Real>(channel, queue);
    budget = budget_after_step(channel, budget, events);
  }
}

}  // namespace lorentz
