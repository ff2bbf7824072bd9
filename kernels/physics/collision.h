// The collision of a particle with a disc.
#pragma once
#include "flight_params.h"

namespace lorentz {

// Rounding is biased where a result can fall on only a few places between two floats: after a
// correction as small as the last bit, or a product with a round number such as 0.7. In float32
// that would change a particle's energy by 10^-9 at each collision. So single precision scales the
// normal and the masses by this number, which is not round and has few enough bits to multiply
// exactly.
template <class Real>
constexpr double kOddUnit = kIsSingle<Real> ? 2867.0 / 4096 : 1.0;

// Returns 1 - x^2 - y^2. Squares round with a bias too, so float32 adds back what y^2 loses.
template <class Real>
HOST_DEVICE Real shortfall_from_rim(Vec2<Real> point) {
  const auto less_square = [](Real from, Real x) LAMBDA_INLINE { return fused(-x, x, from); };
  if (!kIsSingle<Real>) return less_square(less_square(1.0, point.y), point.x);
  const Real square = fused(point.y, point.y, Real(1.0)) - 1.0;
  return less_square(1.0 - square, point.x) + less_square(square, point.y);
}

// Pulls a point that rounding has left near the unit circle onto it.
template <class Real>
HOST_DEVICE Vec2<Real> onto_rim(Vec2<Real> point) {
  return along(point, 0.5 * shortfall_from_rim(point), point);
}

// Where the point of contact would lie on a disc of radius 1. A disc's spin is the speed of its
// rim, so that is all that the collision needs.
template <class Real>
HOST_DEVICE Vec2<Real> on_unit_disc(Vec2<Real> contact) {
  return kAnyRadii ? (1.0 / root(dot(contact, contact))) * contact : contact;
}

// The outward normal at a point of contact on the unit disc, scaled to the length 1 / kOddUnit.
template <class Real>
HOST_DEVICE Vec2<Real> normal_at(Vec2<Real> contact) {
  if (!kIsSingle<Real>) return onto_rim(contact);
  constexpr double kLength = 1 / kOddUnit<Real>;
  constexpr double kRounded = static_cast<float>(kLength);
  const Real shortfall = shortfall_from_rim(contact);
  const Real rest = fused(shortfall, Real(0.5 * kLength), Real(kLength - kRounded));
  return along(rest * contact, Real(kRounded), contact);
}

// The inertias in a collision: the particle's mass, the disc's eta and their sum, times kOddUnit.
// The energy would drift unless the two parts add up to the total exactly.
template <class Real>
struct Inertia {
  Real total, particle, disc;
};

template <class Real>
HOST_DEVICE Inertia<Real> inertia_of(Real mass, Real eta) {
  const Real particle = kOddUnit<Real> * mass;
  const Real total = kIsSingle<Real> ? fused(Real(kOddUnit<Real>), eta, particle) : mass + eta;
  const Real disc = total - particle;
  return {total, kIsSingle<Real> && kMixture ? total - disc : particle, disc};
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
HOST_DEVICE void collide(const FlightParams<Real>& params, Vec2<Real> contact, Real eta,
                         Vec2<Real>& velocity, Real& spin) {
  const Inertia<Real> inertia = inertia_of(kMixture ? params.mass : Real(1.0), eta);
  const Vec2<Real> normal = normal_at(on_unit_disc(contact));
  const auto per_length = [](Real x) LAMBDA_INLINE { return kOddUnit<Real> * x; };
  const Real half_kick = (per_length(cross(normal, velocity)) - spin) / inertia.total;
  const Real kick = half_kick + half_kick;
  const Real inward = per_length(dot(normal, velocity));
  const Real outward = kFlight == kLattice ? -inward : departure_speed(params, velocity, inward);
  velocity = along(along(velocity, per_length(outward - inward), normal),
                   per_length(inertia.disc * kick), turned_clockwise(normal));
  spin = kMixture || kIsSingle<Real> ? fused(inertia.particle, kick, spin) : spin + kick;
}

}  // namespace lorentz
