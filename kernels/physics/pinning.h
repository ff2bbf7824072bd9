// Pinned orbits: cyclotron orbits that touch nothing. Without an electric field only the start can
// put a particle on one, and it stays there. With a field, such orbits drift from disc to disc.
#pragma once
#include "march.h"

namespace lorentz {

// How far the centre of a particle's orbit can drift before the orbit may touch a disc or a side
// wall. Zero if it touches a disc or a wall as it is. The drift is along the ends.
HOST_DEVICE double orbit_clearance(const FlightParams<double>& params,
                                   const ParticleState<double>& state) {
  const double per_square = 1 / (params.cyclotron * params.cyclotron);
  const Vec2<double> to_centre = per_square * acceleration_of(params, state.velocity);
  const Vec2<double> centre = state.position + to_centre;
  const double radius = root(dot(to_centre, to_centre));
  if (!(radius < kLargestPinnedRadius * params.spacing)) return 0;
  const Vec2<double> at = coordinates_of(params, state.site);
  if (!(nearer_end(params, at.x, centre.x).gap > radius)) return 0;

  double clearance = 0.25;
  if (kSideWalls) clearance = lesser(clearance, nearer_side(params, at.y, centre.y).gap - radius);
  if (!(clearance > 0)) return 0;
  const double range = radius + 1 + clearance;
  const Int last_column = nearest_int((centre.x + range) / params.pitch - 0.5);
  for (Int column = nearest_int((centre.x - range) / params.pitch + 0.5); column <= last_column;
       ++column) {
    const Vec2<double> from_disc{centre.x - to_real(column) * params.pitch,
                                 centre.y - to_real(column & 1) * 0.5 * params.spacing};
    const Int last_row = nearest_int((from_disc.y + range) / params.spacing - 0.5);
    for (Int row = nearest_int((from_disc.y - range) / params.spacing + 0.5); row <= last_row;
         ++row) {
      const Vec2<double> apart{from_disc.x, from_disc.y - to_real(row) * params.spacing};
      const Vec2<double> steps{to_real(column), to_real(2 * row + (column & 1))};
      const double disc_radius = radius_at(params, at + steps);
      if (disc_radius == 0) continue;
      clearance = lesser(clearance, magnitude(root(dot(apart, apart)) - radius) - disc_radius);
      if (!(clearance > 0)) return 0;
    }
  }
  return clearance;
}

template <class Real>
HOST_DEVICE MaskOf<Real> orbits_drift(const FlightParams<Real>& params) {
  return magnitude(params.cyclotron) > 0.0 && magnitude(params.force) > 0.0;
}

HOST_DEVICE bool is_pinned(const FlightParams<double>& params, const ParticleState<double>& state) {
  return params.cyclotron != 0 && params.force == 0 && orbit_clearance(params, state) > 0;
}

// Skips ahead for as long as a drifting orbit is sure to stay free, but by `longest` at most.
HOST_DEVICE Flow<double> skip_free_drift(const FlightParams<double>& params,
                                         ParticleState<double>& state, double longest) {
  const double clearance = orbit_clearance(params, state);
  if (clearance == 0) return {};
  const double drift_speed = magnitude(params.acceleration / params.cyclotron);
  const Flow<double> to_start = from_centre(params, state);
  const Flow<double> flown = coast(params, state, lesser(clearance / drift_speed, longest));
  return (to_start - from_centre(params, state)) + flown;
}

}  // namespace lorentz
