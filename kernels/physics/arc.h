// Exact motion in uniform fields: line, parabola, circle or trochoid, by one formula.
// The acceleration keeps its size and turns at the cyclotron frequency.
#pragma once
#include "../core/elementary.h"
#include "flight_params.h"
#include "flow.h"

namespace lorentz {

template <class Real>
struct Arc {
  Vec2<Real> shift, velocity;
  Vec2<Real> gain;  // the change of velocity
  Real area;        // the integral of (x - x0) dy
};

// The displacement and velocity after flying for `time`. `series` must hold Stumpff's functions of
// the turning angle, cyclotron * time.
template <bool kWithArea, class Real>
HOST_DEVICE Arc<Real> arc(const FlightParams<Real>& params, Vec2<Real> velocity, Real time,
                          const Stumpff<Real>& series) {
  const Real angle = params.cyclotron * time;
  const Vec2<Real> push = time * acceleration_of(params, velocity);
  const Vec2<Real> turn = angle * turned_clockwise(push);
  const Vec2<Real> shift = time * along(along(velocity, series.c2, push), series.c3, turn);
  Real area = 0.0;
  // The area enters the energy current only through the electric force's work.
  if (kWithArea && any(magnitude(params.force) > 0.0)) {
    const Vec2<Real> bulge =
        along((series.c2 - 2.0 * series.c3) * push, series.c3 - 2.0 * series.c4, turn);
    const Real swept =
        cross(velocity, bulge) - angle * dot(push, push) * (series.c4 - 3.0 * series.c5);
    area = 0.5 * fused(time * time, swept, shift.x * shift.y);
  }
  const Vec2<Real> gain = along(series.c2 * turn, series.c1, push);
  if (kIsSingle<Real>) return {shift, velocity + gain, gain, area};
  return {shift, along(along(velocity, series.c1, push), series.c2, turn), gain, area};
}

// The same as `arc`, for a flight that turns by one radian at most.
template <bool kWithArea, class Real>
HOST_DEVICE Arc<Real> short_arc(const FlightParams<Real>& params, Vec2<Real> velocity, Real time) {
  if (any(magnitude(params.cyclotron) > 0.0)) {
    return arc<kWithArea>(params, velocity, time, small_angle_stumpff(params.cyclotron * time));
  }
  // Without a magnetic field the arc is a parabola: the same bits, without the vanishing terms.
  const Real push = time * params.acceleration;
  const Vec2<Real> shift = time * Vec2<Real>{fused(Real(0.5), push, velocity.x), velocity.y};
  const Real swept = -(velocity.y * ((Real(0.5) - 2.0 * Real(1.0 / 6)) * push));
  const Real area = kWithArea ? 0.5 * fused(time * time, swept, shift.x * shift.y) : 0.0;
  return {shift, {velocity.x + push, velocity.y}, {push, 0.0}, area};
}

// Follows the flight for any time, forwards or back, and returns what that transports.
template <class Real>
HOST_DEVICE Flow<Real> coast(const FlightParams<Real>& params, ParticleState<Real>& state,
                             Real time) {
  const Real energy = kinetic_energy(params, state.velocity);
  Arc<Real> path{time * state.velocity, state.velocity, {}, 0.0};
  if (kFlight == kCurved) {
    path = arc<true>(params, state.velocity, time, stumpff(params.cyclotron * time));
  }
  state = {state.position + path.shift, path.velocity, state.time + time, state.site};
  return kFlight == kCurved ? moved_under(params.force, energy, path.shift, path.area)
                            : moved(energy, path.shift);
}

// The flow of moving a particle from the centre of its site to its position, at its present energy.
template <class Real>
HOST_DEVICE Flow<Real> from_centre(const FlightParams<Real>& params,
                                   const ParticleState<Real>& state) {
  return moved(kinetic_energy(params, state.velocity), state.position);
}

}  // namespace lorentz
