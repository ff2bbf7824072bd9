// The general flight: from anywhere, at any spacing, in any field.
//
// Each stride bounds the gap to the three surrounding discs and to the nearer wall from below by
// a parabola in time, and goes to the first zero. So no contact is ever stepped over, and the
// strides close in on one faster than quadratically. For a straight flight the bound is exact.
#pragma once
#include "arc.h"

namespace lorentz {

// After this many strides a flight stops at a waypoint, so that it holds up no other lane.
constexpr int kStrides = kFlight == kCurved ? 6 : 4;
constexpr double kContactGap = 0x1p-46;

// The first time at which gap + 2 slope t + bend t^2 reaches zero. A surface that the particle
// is leaving has no gap and a positive slope, so that contact is not found again.
template <class Real>
HOST_DEVICE Real first_zero(Real gap, Real slope, Real bend) {
  const Real clear = greater(gap, Real(0.0));
  const Real discriminant = fused(slope, slope, -(bend * clear));
  const Real sum = root(greater(discriminant, Real(0.0))) + magnitude(slope);
  const MaskOf<Real> approaches = slope < 0.0;
  const Real time = select(approaches, clear, sum) / select(approaches, sum, -bend);
  return select((approaches && discriminant > 0.0) || bend < 0.0, time, Real(kHuge));
}

// Where a marching particle is: relative to a disc, whose place is counted in whole steps.
template <class Real>
struct Whereabouts {
  Vec2<Real> position;
  Real column, half_spacings;
};

template <class Mask, class Real>
HOST_DEVICE Whereabouts<Real> select(Mask condition, const Whereabouts<Real>& yes,
                                     const Whereabouts<Real>& no) {
  return {select(condition, yes.position, no.position), select(condition, yes.column, no.column),
          select(condition, yes.half_spacings, no.half_spacings)};
}

// The motion at the start of a stride, and bounds on its third derivatives.
template <class Real>
struct Outlook {
  Vec2<Real> velocity, acceleration;
  Real horizon;  // the bounds hold for this long
  Real power;    // bounds |velocity . acceleration|
  Real jerk;
};

template <class Real>
struct Stride {
  Real time;
  Whereabouts<Real> from;  // relative to the disc that limits the stride, if one does
};

template <class Real>
HOST_DEVICE Stride<Real> stride_to_disc(const Course<Real>& course, const Whereabouts<Real>& here,
                                        const Outlook<Real>& outlook, Real columns, Real rows) {
  const Real half_spacings = fused(Real(2.0), rows, columns);
  const Vec2<Real> position{fused(-columns, course.pitch, here.position.x),
                            fused(-half_spacings, 0.5 * course.spacing, here.position.y)};
  const Real gap = dot(position, position) - 1.0;
  Real bend = dot(outlook.velocity, outlook.velocity);
  if (kFlight == kCurved) {
    const Real farthest = fused(Real(0.5), gap, 1.0 + course.reach);
    const Real doubt = fused(farthest, outlook.jerk * (1.0 / 3), outlook.power);
    bend = fused(-outlook.horizon, doubt, bend + dot(position, outlook.acceleration));
  }
  const Real column = here.column + columns;
  const MaskOf<Real> exists = column > -0.5 - course.margin && column < course.columns + course.margin;
  const Real time = first_zero(gap, dot(position, outlook.velocity), bend);
  return {select(exists, time, Real(kHuge)), {position, column, here.half_spacings + half_spacings}};
}

template <class Real>
HOST_DEVICE Stride<Real> earlier(const Stride<Real>& a, const Stride<Real>& b) {
  return {lesser(a.time, b.time), select(a.time < b.time, a.from, b.from)};
}

// Looks at the corners of the lattice triangle that holds the particle.
template <class Real>
HOST_DEVICE Stride<Real> stride_to_discs(const Course<Real>& course, const Whereabouts<Real>& here,
                                         const Outlook<Real>& outlook) {
  const Real across = here.position.x * (1.0 / course.pitch);
  const Real up = fused(here.position.y, 1.0 / course.spacing, -0.5 * across);
  const Real column = nearest(across - 0.5);
  const Real row = nearest(up - 0.5);
  const Real far = select((across - column) + (up - row) > 1.0, Real(1.0), Real(0.0));
  return earlier(earlier(stride_to_disc(course, here, outlook, column + 1.0, row),
                         stride_to_disc(course, here, outlook, column, row + 1.0)),
                 stride_to_disc(course, here, outlook, column + far, row + far));
}

template <class Real>
struct WallGap {
  Real gap;
  Real inward;  // +1 at the left wall, -1 at the right
};

template <class Real>
HOST_DEVICE WallGap<Real> nearer_wall(const Course<Real>& course, Real column, Real x) {
  const Real left = fused(column + (course.margin + 0.5), course.pitch, x);
  const Real right = fused((course.columns + (course.margin - 0.5)) - column, course.pitch, -x);
  return {lesser(left, right), select(left < right, Real(1.0), Real(-1.0))};
}

template <class Real>
HOST_DEVICE Real stride_to_wall(const WallGap<Real>& wall, const Outlook<Real>& outlook) {
  const Real approach = wall.inward * outlook.velocity.x;
  if (kFlight != kCurved) {
    return select(approach < 0.0, greater(wall.gap, Real(0.0)) / -approach, Real(kHuge));
  }
  const Real bend = fused(-outlook.horizon, outlook.jerk * (1.0 / 6),
                          0.5 * wall.inward * outlook.acceleration.x);
  return first_zero(wall.gap, 0.5 * approach, bend);
}

// Flies to the first disc or wall, or to a waypoint, and returns the Goal.
template <class Real>
HOST_DEVICE IntOf<Real> march(const Course<Real>& course, Mover<Real>& mover, Flow<Real>& flow) {
  const Mover<Real> start = mover;
  const Real first_column = to_real(mover.site >> 2);
  Whereabouts<Real> here{mover.position, first_column, 0.0};
  Vec2<Real> shift{0.0, 0.0};
  Real area = 0.0;

  const Real pull = magnitude(course.acceleration);
  const Real top_speed = root(fused((2.0 * kStrides) * course.reach, pull,
                                    dot(mover.velocity, mover.velocity) + 1e-200));
  const Real longest = course.reach / greater(top_speed, magnitude(course.cyclotron) * course.reach);
  Outlook<Real> outlook{mover.velocity, acceleration_of(course, mover.velocity), longest,
                        top_speed * pull, 0.0};
  if (kFlight == kCurved) {
    outlook.jerk = magnitude(course.cyclotron) * root(dot(outlook.acceleration, outlook.acceleration));
  }

  IntOf<Real> goal = Int{kWaypoint};
  MaskOf<Real> flying = Real(0.0) < 1.0;
  for (int stride = 0; stride < kStrides && any(flying); ++stride) {
    const Stride<Real> disc = stride_to_discs(course, here, outlook);
    const WallGap<Real> wall = nearer_wall(course, here.column, here.position.x);
    const Real wall_time = stride_to_wall(wall, outlook);
    const Real limit = lesser(lesser(disc.time, wall_time), outlook.horizon);
    const Real time = select(flying, limit, Real(0.0));

    Arc<Real> path{time * outlook.velocity, outlook.velocity, 0.0};
    if (kFlight == kCurved) {
      path = arc(course, outlook.velocity, time, small_angle_stumpff(course.cyclotron * time));
      area = area + fused(shift.x, path.shift.y, path.area);
      outlook.velocity = select(flying, path.velocity, outlook.velocity);
      outlook.acceleration = acceleration_of(course, outlook.velocity);
      outlook.horizon = lesser(longest, fused(Real(8.0), time, 0x1p-30 * longest));
    }
    const Vec2<Real> position = disc.from.position + path.shift;
    here = select(flying, {position, disc.from.column, disc.from.half_spacings}, here);
    shift = shift + path.shift;
    mover.time = mover.time + time;

    MaskOf<Real> at_wall = flying && !(limit < wall_time);
    MaskOf<Real> at_disc = flying && !(limit < disc.time);
    if (kFlight == kCurved) {
      at_wall = at_wall && !(wall.inward * path.velocity.x > 0.0) &&
                fused(wall.inward, path.shift.x, wall.gap) < kContactGap * course.pitch;
      at_disc = at_disc && !(dot(position, path.velocity) > 0.0) &&
                dot(position, position) < 1.0 + kContactGap;
    }
    const IntOf<Real> side = select(wall.inward > 0.0, IntOf<Real>(Int{kLeftWall}),
                                    IntOf<Real>(Int{kRightWall}));
    goal = select(at_disc, IntOf<Real>(Int{kDisc}), select(at_wall, side, goal));
    flying = flying && !(at_disc || at_wall);
  }

  const Real laps = nearest((here.column + 0.5) / course.columns - 0.5);
  const Real column = select(course.margin > 0.0, here.column - laps * course.columns, here.column);
  mover.site =
      shifted(mover.site, nearest_int(column - first_column), nearest_int(here.half_spacings));
  mover.position = here.position;
  mover.velocity = outlook.velocity;
  const Real energy = kinetic_energy(course, start.velocity);
  const Flow<Real> flown =
      kFlight == kCurved ? moved_under(course.force, energy, shift, area) : moved(energy, shift);
  flow = flow + ((from_centre(course, start) - from_centre(course, mover)) + flown);
  return goal;
}

}  // namespace lorentz
