// The geometry and the fields, as one species meets them in flight.
#pragma once
#include "particle_state.h"

namespace lorentz {

template <class Real>
struct FlightParams {
  Real spacing, pitch, per_spacing, per_pitch, columns;
  Real margin;  // columns between the channel and its walls: none, or a great many if periodic
  Real reach;   // how far a particle can go and meet only its three discs and the nearer wall
  IntOf<Real> sites, period;
  Real force, magnetic;
  Real mass, acceleration, cyclotron;
};

HOST_DEVICE double mass_of(const Point& point, Int species) {
  return kMixture ? point.mass[species] : 1.0;
}

template <class Real>
HOST_DEVICE void set_mass(FlightParams<Real>& params, Real mass) {
  params.mass = mass;
  params.acceleration = params.force / mass;
  params.cyclotron = params.magnetic / mass;
}

template <class Real>
HOST_DEVICE FlightParams<Real> flight_params_of(const Point& point, Real mass) {
  const auto sites = static_cast<IntOf<ScalarOf<Real>>>(4 * point.columns);
  FlightParams<Real> params{};
  params.spacing = point.spacing;
  params.pitch = point.pitch;
  params.per_spacing = point.per_spacing;
  params.per_pitch = point.per_pitch;
  params.columns = to_real(point.columns);
  params.margin = is_periodic(point) ? 0x1p40 : 0.0;
  params.reach = lesser(point.pitch - 1, 0.5 * length_of(point));
  params.sites = sites;
  params.period = is_periodic(point) ? sites : 0;
  params.force = point.electric;
  params.magnetic = point.magnetic;
  set_mass(params, mass);
  return params;
}

template <class Real>
HOST_DEVICE Real kinetic_energy(const FlightParams<Real>& params, Vec2<Real> velocity) {
  return (kMixture ? 0.5 * params.mass : Real(0.5)) * dot(velocity, velocity);
}

template <class Real>
HOST_DEVICE Vec2<Real> acceleration_of(const FlightParams<Real>& params, Vec2<Real> velocity) {
  return {fused(params.cyclotron, velocity.y, params.acceleration),
          -(params.cyclotron * velocity.x)};
}

}  // namespace lorentz
