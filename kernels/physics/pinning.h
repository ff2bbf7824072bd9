// Cyclotron orbits that touch nothing. Without an electric field only the start can put a particle
// on one, and it stays there. With one, such orbits drift from disc to disc.
#pragma once
#include "march.h"

namespace lorentz {

// How far the centre of a particle's orbit can drift before the orbit may touch a disc.
// Zero if it touches a disc or a wall as it is. The drift is along the walls.
HOST_DEVICE double orbit_clearance(const Course<double>& course, const Mover<double>& mover) {
  const double per_square = 1 / (course.cyclotron * course.cyclotron);
  const Vec2<double> to_centre = per_square * acceleration_of(course, mover.velocity);
  const Vec2<double> centre = mover.position + to_centre;
  const double radius = root(dot(to_centre, to_centre));
  if (!(radius < kLargestPinnedRadius * course.spacing)) return 0;
  if (!(nearer_wall(course, to_real(mover.site >> 2), centre.x).gap > radius)) return 0;

  double clearance = 0.25;
  const double range = radius + 1 + clearance;
  const Int last_column = nearest_int((centre.x + range) / course.pitch - 0.5);
  for (Int column = nearest_int((centre.x - range) / course.pitch + 0.5); column <= last_column;
       ++column) {
    const Vec2<double> from_disc{centre.x - to_real(column) * course.pitch,
                                 centre.y - to_real(column & 1) * 0.5 * course.spacing};
    const Int last_row = nearest_int((from_disc.y + range) / course.spacing - 0.5);
    for (Int row = nearest_int((from_disc.y - range) / course.spacing + 0.5); row <= last_row;
         ++row) {
      const Vec2<double> apart{from_disc.x, from_disc.y - to_real(row) * course.spacing};
      clearance = lesser(clearance, magnitude(root(dot(apart, apart)) - radius) - 1);
      if (!(clearance > 0)) return 0;
    }
  }
  return clearance;
}

template <class Real>
HOST_DEVICE MaskOf<Real> orbits_drift(const Course<Real>& course) {
  return magnitude(course.cyclotron) > 0.0 && magnitude(course.force) > 0.0;
}

HOST_DEVICE bool is_pinned(const Course<double>& course, const Mover<double>& mover) {
  return course.cyclotron != 0 && course.force == 0 && orbit_clearance(course, mover) > 0;
}

// Skips ahead for as long as a drifting orbit is sure to stay free, but by `longest` at most.
HOST_DEVICE Flow<double> skip_free_drift(const Course<double>& course, Mover<double>& mover,
                                         double longest) {
  const double clearance = orbit_clearance(course, mover);
  if (clearance == 0) return {};
  const double drift_speed = magnitude(course.acceleration / course.cyclotron);
  const Flow<double> to_start = from_centre(course, mover);
  const Flow<double> flown = coast(course, mover, lesser(clearance / drift_speed, longest));
  return (to_start - from_centre(course, mover)) + flown;
}

}  // namespace lorentz
