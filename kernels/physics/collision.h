// The collision of a particle with a disc.
#pragma once
#include "flight_params.h"

namespace lorentz {

// Pulls a point that rounding has left near the unit circle onto it, without bias.
template <class Real>
HOST_DEVICE Vec2<Real> onto_rim(Vec2<Real> point) {
  const Real shortfall = fused(-point.x, point.x, fused(-point.y, point.y, Real(1.0)));
  return along(point, 0.5 * shortfall, point);
}

// A particle that a field presses on a surface would hop for ever if it left at a zero angle, so
// it leaves at this angle or more. That touches about one contact in 10^12, or 10^6 in single.
template <class Real>
constexpr double kLeastAngle = kIsSingle<Real> ? 0x1p-10 : 0x1p-20;

template <class Real>
HOST_DEVICE Real departure_speed(const FlightParams<Real>& params, Vec2<Real> velocity,
                                 Real normal) {
  const Real scale = dot(velocity, velocity) + magnitude(params.acceleration);
  const MaskOf<Real> grazes = normal * normal < (kLeastAngle<Real> * kLeastAngle<Real>)*scale;
  if (!any(grazes)) return magnitude(normal);
  return select(grazes, kLeastAngle<Real> * root(scale), magnitude(normal));
}

// Perfectly rough collision: reverses the normal velocity and the slip between particle and rim.
// Conserves energy and angular momentum about the disc's centre.
template <class Real>
HOST_DEVICE void collide(const FlightParams<Real>& params, Vec2<Real> normal, Real eta,
                         Vec2<Real>& velocity, Real& spin) {
  const Real mass = kMixture ? params.mass : Real(1.0);
  const Real inertia = mass + eta;
  const Real half_kick = (cross(normal, velocity) - spin) / inertia;
  const Real kick = half_kick + half_kick;
  const Real inward = dot(normal, velocity);
  const Real outward = kFlight == kLattice ? -inward : departure_speed(params, velocity, inward);
  // inertia - mass is the eta that the rounded sum holds. With eta itself the energy would creep.
  velocity = along(along(velocity, outward - inward, normal), (inertia - mass) * kick,
                   turned_clockwise(normal));
  spin = kMixture ? fused(mass, kick, spin) : spin + kick;
}

}  // namespace lorentz
