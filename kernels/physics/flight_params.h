// The geometry and the fields, as one species meets them in flight.
#pragma once
#include "particle_state.h"

namespace lorentz {

template <class Real>
struct FlightParams : Lattice<Real> {
  Real reach;  // how far a particle can go and meet only its three discs and the nearer walls
  Real force, magnetic;
  Real mass, acceleration, cyclotron;
};

HOST_DEVICE double mass_of(const Point& point, Int species) {
  return kMixture ? point.mass[species] : 1.0;
}

template <class Real>
HOST_DEVICE Real masses_of(const Point& point, IntOf<Real> species) {
  Real masses = 1.0;
  for (int lane = 0; kMixture && lane < kWidth<Real>; ++lane) {
    set_lane(masses, lane, Scalar(point.mass[lane_of(species, lane)]));
  }
  return masses;
}

template <class Real>
HOST_DEVICE void set_mass(FlightParams<Real>& params, Real mass) {
  params.mass = mass;
  params.acceleration = params.force / mass;
  params.cyclotron = params.magnetic / mass;
}

template <class Real>
HOST_DEVICE FlightParams<Real> flight_params_of(const Point& point, const double* radii,
                                                Real mass) {
  double reach = lesser(point.pitch - (kAnyRadii ? point.largest_radius : 1), 0.5 * point.length);
  if (has_side_walls(point)) reach = lesser(reach, 0.5 * point.height);
  FlightParams<Real> params{
      lattice_of<Real>(point, radii), reach, point.electric, point.magnetic, {}, {}, {}};
  set_mass(params, mass);
  return params;
}

template <class Real>
HOST_DEVICE void set_lane(FlightParams<Real>& all, int lane, const FlightParams<Scalar>& one) {
  set_lane(static_cast<Lattice<Real>&>(all), lane, one);
  set_lane(all.reach, lane, one.reach);
  set_lane(all.force, lane, one.force);
  set_lane(all.magnetic, lane, one.magnetic);
  set_lane(all.mass, lane, one.mass);
  set_lane(all.acceleration, lane, one.acceleration);
  set_lane(all.cyclotron, lane, one.cyclotron);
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
