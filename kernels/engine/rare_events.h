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

// The first half of the rare event of a particle with this `goal`: what a wall does to it. `draw()`
// gives the wall's random numbers. The event's goal is then kWaypoint, unless it is an exit.
template <class Real, class Random>
HOST_DEVICE RareEvent<Real> begin_rare_event(const Point& point, const FlightParams<Real>& params,
                                             IntOf<Real> goal, Random draw,
                                             const ParticleState<Real>& state) {
  static_assert(kWaypoint - kLeftWall == -1);
  RareEvent<Real> event{goal - kLeftWall, goal + (kLeftExit - kLeftWall), 0.0, {}, state};
  const MaskOf<Real> flies_on =
      meet_wall(wall_under<Real>(point, params, event.side, state), params, draw, event);
  event.goal = select(flies_on, IntOf<Real>(kWaypoint), event.goal);
  return event;
}

// The second half, which brings `state` to the end of the next flight. Neither half changes
// anything else, so a GPU's round can try an event and then forget it.
template <class Real>
HOST_DEVICE void fly_on(const FlightParams<Real>& params, RareEvent<Real>& event,
                        ParticleState<Real>& state) {
  const MaskOf<Real> flies_on = event.goal < kLeftWall;
  if (!any(flies_on)) return;
  ParticleState<Real> flown = event.departure;
  event.goal = select(flies_on, march(params, flown, event.flow), event.goal);
  state = select_state(flies_on, flown, state);
}

// Both halves for a particle's record. The wall takes the replica's random draw of this number.
HOST_DEVICE RareEvent<Scalar> begin_rare_event(const Channel& channel, const Particle& particle,
                                               Int wall_draw) {
  const auto draw = [&]() LAMBDA_INLINE {
    return uniforms<Scalar>(stream_of(channel), kForWalls, wall_draw);
  };
  return begin_rare_event(*channel.point, flight_params_for(channel, particle.species),
                          particle.goal, draw, state_of(particle));
}

HOST_DEVICE void fly_on(const Channel& channel, RareEvent<Scalar>& event, Particle& particle) {
  ParticleState<Scalar> state = state_of(particle);
  fly_on(flight_params_for(channel, particle.species), event, state);
  put(particle, state);
  set_goal(particle, event.goal);
}

HOST_DEVICE void book_wall(const Channel& channel, int species, const RareEvent<Scalar>& event) {
  const auto side = static_cast<int>(event.side);
  if (side >= 0) ++channel.replica->wall_draws;
  if (side >= 0 && channel.point->walls[side].kind == kThermal) {
    BathBooks(channel, frame_of(channel))
        .book(side, species, x_of(*channel.point, event.departure), 0, widened(event.heat));
  }
}

HOST_DEVICE void book_flight(const Channel& channel, int species, const RareEvent<Scalar>& event) {
  if (event.goal < kLeftExit) book_flow(channel, species, widened(event.flow));
}

// Books and logs each half of a slot's rare event.
HOST_DEVICE void note_wall(const Channel& channel, int slot, const RareEvent<Scalar>& event) {
  const Particle& particle = channel.particles[slot];
  book_wall(channel, particle.species, event);
  if (event.goal < kLeftExit && event.side >= 0 && is_logging(channel)) {
    log_event(channel, kRebound, event.departure, serial_of(channel, particle), particle.species);
  }
}

HOST_DEVICE void note_flight(const Channel& channel, int slot, const RareEvent<Scalar>& event) {
  const int species = channel.particles[slot].species;
  book_flight(channel, species, event);
  if (event.goal >= kLeftExit) return;
  on_flight(channel, flight_params_for(channel, species), slot, event.departure, false,
            event.flow.particles);
}

// Does the rare event of a slot. The caller must then call `settle_flight`. Noting the wall first
// frees a GPU's registers for the march.
OUT_OF_LINE void do_rare_event(const Channel& channel, int slot) {
  Particle& particle = channel.particles[slot];
  RareEvent<Scalar> event = begin_rare_event(channel, particle, channel.replica->wall_draws);
  note_wall(channel, slot, event);
  fly_on(channel, event, particle);
  note_flight(channel, slot, event);
}

}  // namespace lorentz
