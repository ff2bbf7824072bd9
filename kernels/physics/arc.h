// Exact motion in uniform fields: line, parabola, circle or trochoid, by one formula.
// The acceleration keeps its size and turns at the cyclotron frequency.
#pragma once
#include "../core/elementary.h"
#include "course.h"
#include "flow.h"

namespace lorentz {

template <class Real>
struct Arc {
  Vec2<Real> shift, velocity;
  Real area;  // the integral of (x - x0) dy
};

// `series` belongs to the angle cyclotron * time.
template <bool kWithArea, class Real>
HOST_DEVICE Arc<Real> arc(const Course<Real>& course, Vec2<Real> velocity, Real time,
                          const Stumpff<Real>& series) {
  const Real angle = course.cyclotron * time;
  const Vec2<Real> push = time * acceleration_of(course, velocity);
  const Vec2<Real> turn = angle * turned_clockwise(push);
  const Vec2<Real> shift = time * along(along(velocity, series.c2, push), series.c3, turn);
  Real area = 0.0;
  // Only the work of a force makes the area matter.
  if (kWithArea && any(magnitude(course.force) > 0.0)) {
    const Vec2<Real> bulge =
        along((series.c2 - 2.0 * series.c3) * push, series.c3 - 2.0 * series.c4, turn);
    const Real swept =
        cross(velocity, bulge) - angle * dot(push, push) * (series.c4 - 3.0 * series.c5);
    area = 0.5 * fused(time * time, swept, shift.x * shift.y);
  }
  return {shift, along(along(velocity, series.c1, push), series.c2, turn), area};
}

// For turns of up to one radian.
template <bool kWithArea, class Real>
HOST_DEVICE Arc<Real> short_arc(const Course<Real>& course, Vec2<Real> velocity, Real time) {
  const bool turns = any(magnitude(course.cyclotron) > 0.0);
  return arc<kWithArea>(course, velocity, time,
                        turns ? small_angle_stumpff(course.cyclotron * time)
                              : Stumpff<Real>{1.0, 0.5, 1.0 / 6, 1.0 / 24, 1.0 / 120});
}

// Follows the flight for any time, forwards or back, and returns what that transports.
template <class Real>
HOST_DEVICE Flow<Real> coast(const Course<Real>& course, Mover<Real>& mover, Real time) {
  const Real energy = kinetic_energy(course, mover.velocity);
  Arc<Real> path{time * mover.velocity, mover.velocity, 0.0};
  if (kFlight == kCurved) {
    path = arc<true>(course, mover.velocity, time, stumpff(course.cyclotron * time));
  }
  mover = {mover.position + path.shift, path.velocity, mover.time + time, mover.site};
  return kFlight == kCurved ? moved_under(course.force, energy, path.shift, path.area)
                            : moved(energy, path.shift);
}

// The flow from the centre of a mover's site to the mover.
template <class Real>
HOST_DEVICE Flow<Real> from_centre(const Course<Real>& course, const Mover<Real>& mover) {
  return moved(kinetic_energy(course, mover.velocity), mover.position);
}

}  // namespace lorentz
