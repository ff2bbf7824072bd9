// One event: what happens at the end of a flight, and the flight after it.
#pragma once
#include "../measure/log.h"
#include "../physics/hop.h"
#include "../physics/pinning.h"
#include "../physics/walls.h"
#include "queue.h"

namespace lorentz {

// The sums that the event loop keeps in registers. A mixture books its flows by species instead.
template <class Real>
struct StepSums {
  Flow<Real> flow;
  Real collisions;
};

HOST_DEVICE StepSums<double> load_sums(const Replica& replica) {
  return {load_flow(replica.carried), replica.collisions};
}

HOST_DEVICE void store_sums(Replica& replica, const StepSums<double>& sums) {
  store_flow(replica.carried, sums.flow);
  replica.collisions = sums.collisions;
}

template <class Real>
HOST_DEVICE EventQueue<Real> queue_of(const Channel& channel) {
  return queue_over<Real>(channel.queue, channel.replica->count);
}

// The first half of a routine event; a waypoint leaves everything as it is.
template <class Real>
HOST_DEVICE void arrive(const FlightParams<Real>& params, MaskOf<Real> at_disc, Real eta,
                        Real& spin, Vec2<Real>& position, Vec2<Real>& velocity, Real& collisions) {
  const Vec2<Real> normal = onto_rim(position);
  if constexpr (kFlight == kLattice) {
    collide(params, normal, eta, velocity, spin);
    position = normal;
    collisions = collisions + 1.0;
  } else {
    Vec2<Real> new_velocity = velocity;
    Real new_spin = spin;
    collide(params, normal, eta, new_velocity, new_spin);
    position = select(at_disc, normal, position);
    velocity = select(at_disc, new_velocity, velocity);
    spin = select(at_disc, new_spin, spin);
    collisions = collisions + only_if(at_disc, Real(1.0));
  }
}

// The second half. Returns the Goal.
template <class Real>
HOST_DEVICE IntOf<Real> depart(const FlightParams<Real>& params, ParticleState<Real>& state,
                               Flow<Real>& flow) {
  if constexpr (kFlight == kLattice) {
    hop(params, aim_from_disc(state), state, flow);
    return Int{kDisc};
  } else {
    return march(params, state, flow);
  }
}

HOST_DEVICE double key_for(const Particle& particle, Int slot, Int sites) {
  // Routine events are the ones that lanes can do side by side.
  const bool is_routine = particle.goal <= (kFlight == kLattice ? kDisc : kWaypoint);
  const bool has_none =
      is_leaving(particle, sites) || (kFlight == kCurved && particle.goal == kPinned);
  return key_of(has_none ? kNever : particle.time, slot | only_if(!is_routine, kRareBit));
}

// Whether a march has ended at a wall, or on what may be a free orbit.
template <class Real>
HOST_DEVICE MaskOf<Real> needs_settling(const FlightParams<Real>& params, IntOf<Real> goal) {
  return select(orbits_drift(params), IntOf<Real>(Int{kDisc}), IntOf<Real>(Int{kWaypoint})) < goal;
}

// Completes a flight that does not end on a disc of the channel, and returns its key.
OUT_OF_LINE double settle_flight(const Channel& channel, Int slot) {
  Particle& particle = channel.particles[slot];
  if (ends_at_wall(*channel.point, particle)) resolve_wall(*channel.point, particle);
  if (kFlight == kCurved && particle.goal == kWaypoint) {
    ParticleState<double> state = state_of(particle);
    const FlightParams<double> params = flight_params_for(channel, particle.species);
    if (orbits_drift(params)) {
      book_flow(channel, particle.species,
                skip_free_drift(params, state, 16 * step_length(channel)));
      put(particle, state);
    }
  }
  return key_for(particle, slot, 4 * channel.point->columns);
}

// With both walls absorbing or periodic, a hop out of the channel can wait for the snapshot.
HOST_DEVICE bool has_wall_events(const Point& point) {
  return !is_periodic(point) && !(absorbs_all(point.walls[0]) && absorbs_all(point.walls[1]));
}

// Returns false if the wall takes the particle.
HOST_DEVICE bool meet_wall(const Channel& channel, const FlightParams<double>& params,
                           const Particle& particle, ParticleState<double>& state,
                           Flow<double>& flow) {
  const Int side = particle.goal - kLeftWall;
  const Wall& wall = channel.point->walls[side];
  const ParticleState<double> arrival = state;
  const Four<double> random =
      uniforms(stream_of(channel), kForWalls, channel.replica->wall_draws++);
  if (!rebound(wall, side, params, random, state.velocity)) return false;
  if (exchanges_energy(wall)) {
    flow = from_centre(params, arrival) - from_centre(params, state);
    book_exchange(
        channel, frame_of(channel), side, particle.species, 0,
        kinetic_energy(params, arrival.velocity) - kinetic_energy(params, state.velocity));
  }
  if (is_logging(channel)) log_event(channel, kRebound, state, particle.serial, particle.species);
  return true;
}

// Any event that is not routine. Returns the particle's next key.
OUT_OF_LINE double do_rare_event(const Channel& channel, Int slot) {
  Particle& particle = channel.particles[slot];
  const FlightParams<double> params = flight_params_for(channel, particle.species);
  ParticleState<double> state = state_of(particle);
  Flow<double> flow{};
  if (particle.goal != kWaypoint && !meet_wall(channel, params, particle, state, flow)) {
    particle.goal += kLeftExit - kLeftWall;
    return kNever;
  }
  particle.goal = static_cast<int>(march(params, state, flow));
  put(particle, state);
  book_flow(channel, particle.species, flow);
  return settle_flight(channel, slot);
}

}  // namespace lorentz
