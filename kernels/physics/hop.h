// A straight flight from a disc at the critical spacing, without a branch.
//
// It ends on one of three discs: the two nearest neighbours that bracket its direction, or the
// second neighbour between them. The lattice goes on beyond the walls; see stop_at_wall.
#pragma once
#include "course.h"
#include "flow.h"

namespace lorentz {

constexpr double kHalfSpacing = 1.1547005383792517;  // 2 / sqrt(3)

template <class Real>
HOST_DEVICE void hop(const Course<Real>& course, Mover<Real>& mover, Flow<Real>& flow) {
  const Vec2<Real> velocity = mover.velocity;
  const Real speed_squared = dot(velocity, velocity);
  const Real per_speed_squared = 1.0 / speed_squared;

  // Mirrored into the first quadrant: how far the line passes to the right of a centre,
  // times the speed, is offset + per_half_spacing * half_spacings - per_column * columns.
  const Real per_column = 2.0 * magnitude(velocity.y);
  const Real per_half_spacing = kHalfSpacing * magnitude(velocity.x);
  const Real offset = flip(flip(cross(mover.position, velocity), velocity.x), velocity.y);

  // The neighbour at 30 degrees always brackets; the other is at 90 degrees or at -30.
  const MaskOf<Real> is_steep = per_column > per_half_spacing;
  const Real diagonal = offset + (per_half_spacing - per_column);
  const Real other = offset + select(is_steep, per_half_spacing + per_half_spacing,
                                     -(per_half_spacing + per_column));
  const Real upper = select(is_steep, other, diagonal);
  const Real lower = select(is_steep, diagonal, other);
  const MaskOf<Real> misses_upper = upper * magnitude(upper) > speed_squared;
  const MaskOf<Real> misses_lower = lower * magnitude(lower) < -speed_squared;

  // The second neighbour is the sum of the two, so to miss one is to add the other.
  const Vec2<Real> upper_hop{select(is_steep, Real(0.0), Real(1.0)),
                             select(is_steep, Real(2.0), Real(1.0))};
  const Vec2<Real> lower_hop{1.0, select(is_steep, Real(1.0), Real(-1.0))};
  const Vec2<Real> none{0.0, 0.0};
  const Vec2<Real> mirrored =
      select(misses_lower || !misses_upper, upper_hop, none) + select(misses_upper, lower_hop, none);
  const Vec2<Real> steps{flip(mirrored.x, velocity.x), flip(mirrored.y, velocity.y)};

  const Vec2<Real> shift{steps.x + steps.x, kHalfSpacing * steps.y};
  const Vec2<Real> start = mover.position - shift;
  const Real miss = cross(start, velocity);
  const Real half_chord = root(greater(fused(-miss, miss, speed_squared), Real(0.0)));
  const Real duration = -(dot(start, velocity) + half_chord) * per_speed_squared;
  mover.position = along(start, duration, velocity);
  mover.time = mover.time + duration;

  const IntOf<Real> site = shifted(mover.site, nearest_int(steps.x), nearest_int(steps.y));
  const IntOf<Real> zero = Int{0};
  mover.site = site + select(site < zero, course.period, zero) -
               select(site < course.sites, zero, course.period);
  flow = {flow.particles + shift, along(flow.energy, kinetic_energy(course, velocity), shift)};
}

}  // namespace lorentz
