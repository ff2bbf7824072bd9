// The events that are not routine: those at a wall, and on the lattice those at a waypoint.
#pragma once
#include "../measure/exchanges.h"
#include "../measure/log.h"
#include "events.h"

namespace lorentz {

// What is left to book of a rare event.
template <class Real>
struct RareEvent {
  IntOf<Real> side;  // the wall that was met, or -1
  IntOf<Real> goal;  // that of the next flight, or the exit if the wall took the particle
  Real heat;         // the energy that the wall took from a particle that it sent back
  Flow<Real> flow;
  ParticleState<Real> departure;
};

HOST_DEVICE bool meets_wall(const Particle& particle) { return particle.goal != kWaypoint; }

// Applies a wall's rule to an arriving particle, and returns whether it flies on.
template <class Real, class Random>
HOST_DEVICE MaskOf<Real> meet_wall(const MetWall<Real>& wall, const FlightParams<Real>& params,
                                   Random draw, RareEvent<Real>& event) {
  ParticleState<Real>& state = event.departure;
  const ParticleState<Real> arrival = state;
  const bool is_random = any(wall.is(kReservoir) || wall.is(kThermal));
  const MaskOf<Real> flies_on =
      rebound(wall, params, is_random ? draw() : Four<Real>{}, state.velocity);
  if (kSingle) keep_out_of_cusp(wall, params, state);
  const MaskOf<Real> exchanges = wall.is(kThermal);
  event.flow = flow_if(exchanges, from_centre(params, arrival) - from_centre(params, state));
  event.heat = kinetic_energy(params, arrival.velocity) - kinetic_energy(params, state.velocity);
  if (kMoreTerminals) event.heat = only_if(exchanges, event.heat);
  return flies_on;
}

// Does the rare event of a particle with this `goal`, and brings `state` to the end of its next
// flight. `draw()` gives the random numbers for a wall. Nothing else changes, so a GPU's round can
// try the event and then forget it.
template <class Real, class Random>
HOST_DEVICE RareEvent<Real> try_rare_event(const Point& point, const FlightParams<Real>& params,
                                           IntOf<Real> goal, Random draw,
                                           ParticleState<Real>& state) {
  static_assert(kWaypoint - kLeftWall == -1);
  RareEvent<Real> event{goal - kLeftWall, goal + (kLeftExit - kLeftWall), 0.0, {}, state};
  const MaskOf<Real> flies_on =
      meet_wall(wall_under<Real>(point, params, event.side, state), params, draw, event);
  if (!any(flies_on)) return event;
  ParticleState<Real> flown = event.departure;
  event.goal = select(flies_on, march(params, flown, event.flow), event.goal);
  state = select_state(flies_on, flown, state);
  return event;
}

// The same for a particle's record, with the replica's random draw of this number.
HOST_DEVICE RareEvent<Scalar> try_rare_event(const Channel& channel, Particle& particle,
                                             Int wall_draw) {
  const auto draw = [&]() LAMBDA_INLINE {
    return uniforms<Scalar>(stream_of(channel), kForWalls, wall_draw);
  };
  ParticleState<Scalar> state = state_of(particle);
  const RareEvent<Scalar> event = try_rare_event(
      *channel.point, flight_params_for(channel, particle.species), particle.goal, draw, state);
  put(particle, state);
  set_goal(particle, event.goal);
  return event;
}

HOST_DEVICE void book_rare_event(const Channel& channel, int species,
                                 const RareEvent<Scalar>& event) {
  const auto side = static_cast<int>(event.side);
  if (side >= 0) ++channel.replica->wall_draws;
  if (side >= 0 && channel.point->walls[side].kind == kThermal) {
    BathBooks(channel, frame_of(channel))
        .book(side, species, x_of(*channel.point, event.departure), 0, widened(event.heat));
  }
  if (event.goal < kLeftExit) book_flow(channel, species, widened(event.flow));
}

// Books and logs the rare event that a slot has had.
HOST_DEVICE void note_rare_event(const Channel& channel, int slot, const RareEvent<Scalar>& event) {
  const Particle& particle = channel.particles[slot];
  book_rare_event(channel, particle.species, event);
  if (event.goal >= kLeftExit) return;
  if (event.side >= 0 && is_logging(channel)) {
    log_event(channel, kRebound, event.departure, serial_of(channel, particle), particle.species);
  }
  on_flight(channel, flight_params_for(channel, particle.species), slot, event.departure, false,
            event.flow.particles);
}

// Does the rare event of a slot. The caller must then call `settle_flight`.
OUT_OF_LINE void do_rare_event(const Channel& channel, int slot) {
  note_rare_event(channel, slot,
                  try_rare_event(channel, channel.particles[slot], channel.replica->wall_draws));
}

}  // namespace lorentz
