// A routine event: what happens at the end of a flight, and the flight after it.
#pragma once
#include "../measure/hooks.h"
#include "../physics/hop.h"
#include "../physics/pinning.h"
#include "../physics/walls.h"

namespace lorentz {

// The sums that the event loop keeps in registers. A mixture books its flows by species instead.
template <class Real>
struct StepSums {
  FlowSum<Real> flow;
  IntOf<Real> collisions;  // disc collisions since `load_sums`
};

HOST_DEVICE StepSums<Scalar> load_sums(const Replica& replica) {
  return {{{load_flow(replica.carried)}}, 0};
}

HOST_DEVICE void store_sums(Replica& replica, const StepSums<Scalar>& sums) {
  store_flow(replica.carried, sums.flow.parts[0]);
  replica.collisions += static_cast<double>(sums.collisions);
}

// The first half of a routine event: the collision with the disc. At a waypoint nothing changes.
template <class Real>
HOST_DEVICE void arrive(const FlightParams<Real>& params, MaskOf<Real> at_disc, Real eta,
                        Real& spin, Vec2<Real>& position, Vec2<Real>& velocity,
                        IntOf<Real>& collisions) {
  if constexpr (kFlight == kLattice) {
    collide(params, position, eta, velocity, spin);
    position = onto_rim(position);
  } else {
    Vec2<Real> new_velocity = velocity;
    Real new_spin = spin;
    collide(params, position, eta, new_velocity, new_spin);
    if (!kAnyRadii) position = select_vector(at_disc, onto_rim(position), position);
    velocity = select_vector(at_disc, new_velocity, velocity);
    spin = select(at_disc, new_spin, spin);
  }
  collisions = collisions + only_if(at_disc, IntOf<Real>(1));
}

// The second half of a routine event: plans the next flight, and returns its Goal.
template <class Real, class Total>
HOST_DEVICE IntOf<Real> depart(const FlightParams<Real>& params, ParticleState<Real>& state,
                               Total& flow) {
  if constexpr (kFlight == kLattice) {
    hop(params, aim_from_disc(state), state, flow);
    return kDisc;
  } else {
    return march(params, state, flow);
  }
}

// The queue key of a particle with any goal: rare events are marked, and pinned or leaving
// particles get kNever or kLeaving.
template <class Real>
HOST_DEVICE KeyOf<Real> key_for(const KeyScale<Real>& scale, const ParticleState<Real>& state,
                                IntOf<Real> goal, IntOf<Real> slot, IntOf<Real> sites) {
  using Integer = IntOf<Real>;
  const MaskOf<Real> is_rare = Integer(kFlight == kLattice ? kDisc : kWaypoint) < goal;
  KeyOf<Real> key = key_of(scale, state.time, slot, only_if(is_rare, Integer(kRareBit)));
  if (kFlight == kCurved) key = select(goal < Integer(kPinned), key, KeyOf<Real>(kNever));
  return select(is_leaving(goal, state.site, sites), KeyOf<Real>(kLeaving), key);
}

HOST_DEVICE Key key_for(const Channel& channel, const KeyScale<Scalar>& scale, int slot) {
  const Particle& particle = channel.particles[slot];
  const auto sites = static_cast<IntOf<Scalar>>(sites_of(*channel.point));
  return key_for(scale, state_of(particle), particle.goal, slot, sites);
}

// Whether a march needs `settle_flight`: it has ended at a wall, or at a waypoint of a drifting
// orbit that may be clear of all discs.
template <class Real>
HOST_DEVICE MaskOf<Real> needs_settling(const FlightParams<Real>& params, IntOf<Real> goal) {
  if (kFlight != kCurved) return IntOf<Real>(kWaypoint) < goal;
  return select(orbits_drift(params), IntOf<Real>(kDisc), IntOf<Real>(kWaypoint)) < goal;
}

// Completes a flight that does not end on a disc of the channel: stops it at the wall that it
// reaches, or skips the free drift of its orbit. Returns true, with the flow in `drift`, if it does
// the latter.
HOST_DEVICE bool settle(const Channel& channel, Particle& particle, Flow<double>& drift) {
  if (ends_at_wall(*channel.point, particle)) resolve_wall(*channel.point, particle);
  if (kFlight != kCurved || particle.goal != kWaypoint) return false;
  ParticleState<double> state = state_of<double>(particle);
  const FlightParams<double> params = flight_params_for<double>(channel, particle.species);
  if (!orbits_drift(params)) return false;
  drift = skip_free_drift(params, state, 16 * step_length(channel));
  put(particle, state);
  return true;
}

OUT_OF_LINE void settle_flight(const Channel& channel, int slot) {
  Particle& particle = channel.particles[slot];
  const ParticleState<double> planned = state_of<double>(particle);
  Flow<double> drift{};
  if (settle(channel, particle, drift)) book_flow(channel, particle.species, drift);
  on_new_end(channel, slot, planned);
}

HOST_DEVICE bool has_reservoir(const Point& point) {
  bool found = false;
  repeat<kWalls>([&](int side)
                     LAMBDA_INLINE { found = found || point.walls[side].kind == kReservoir; });
  return found;
}

// Whether arrivals at the ends need events. They do not if both ends absorb everything or are
// periodic: a hop out of the channel can then wait for the end of the step.
HOST_DEVICE bool has_wall_events(const Point& point) {
  return !is_periodic(point) && !(absorbs_all(point.walls[0]) && absorbs_all(point.walls[1]));
}

}  // namespace lorentz
