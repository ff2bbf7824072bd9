// One replica on its own: what a GPU thread runs.
#pragma once
#include "step.h"

namespace lorentz {

// Returns the particle's next key.
HOST_DEVICE double do_routine_event(const Channel& channel, Int slot, bool wall_events,
                                    StepSums<double>& sums) {
  Particle& particle = channel.particles[slot];
  const FlightParams<double> params = flight_params_for(channel, particle.species);
  ParticleState<double> state = state_of(particle);
  if (kFlight == kLattice || particle.goal == kDisc) {
    Disc& disc = channel.discs[state.site >> 1];
    arrive(params, true, disc.eta, disc.spin, state.position, state.velocity, sums.collisions);
    if (is_logging(channel)) {
      log_event(channel, kCollision, state, particle.serial, particle.species);
    }
  }
  Flow<double> own_flow{};
  [[maybe_unused]] const Int goal = depart(params, state, kMixture ? own_flow : sums.flow);
  if (kMixture) book_flow(channel, particle.species, own_flow);
  put(particle, state);
  if (kFlight != kLattice) {
    particle.goal = static_cast<int>(goal);
    return needs_settling(params, goal) ? settle_flight(channel, slot) : key_of(state.time, slot);
  }
  const bool leaves = is_beyond_walls(state.site, params.sites);
  if (wall_events && leaves) return settle_flight(channel, slot);
  return leaves ? kNever : key_of(state.time, slot);
}

// Does up to about `budget` events. Where it pauses has no effect on the result.
// The loops are nested so that the threads of a warp meet again at the end of every step.
// `Real` serves the work within one replica: newcomers, the queue and the snapshot.
template <class Real>
HOST_DEVICE void advance_alone(const Channel& channel, Int budget) {
  double key = kNever;
  while (budget > 0 && open_step<Real>(channel, key)) {
    const bool wall_events = has_wall_events(*channel.point);
    const EventQueue<Real> queue = queue_of<Real>(channel);
    StepSums<double> sums = load_sums(*channel.replica);
    Int events = 0;
    for (; is_due(key) && events < budget; ++events) {
      const Int slot = slot_of(key);
      key = replace(queue, slot,
                    is_rare(key) ? do_rare_event(channel, slot)
                                 : do_routine_event(channel, slot, wall_events, sums));
    }
    store_sums(*channel.replica, sums);
    if (is_due(key)) {
      pause_step(channel, events);
      return;
    }
    // Every step is charged alike, so that the threads of a warp also stop together.
    const Int allowance = channel.point->step_allowance;
    budget -= (events > allowance ? events : allowance) + close_step<Real>(channel);
  }
}

}  // namespace lorentz
