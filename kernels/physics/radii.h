// The discs around a place, and their radii.
//
// A replica's table of radii has an entry for each disc, and for one more column at either end. An
// entry holds the radii at the four corners of the lattice rhombus that begins at its disc, so that
// one load serves a whole look (see march.h). Empty sites have the radius 0, and so have those
// beyond a wall unless all discs share one radius and no wall has an overhang.
// gpu_lorentz/state/radii.py fills the table, as if the sides were periodic.
#pragma once
#include "lattice.h"

namespace lorentz {

// The radii at a rhombus's corners: (0, 0), (0, 2), (1, 1) and (1, 3) in columns and half spacings.
template <class Real>
struct Rhombus {
  Real own, above, beside, opposite;
};

HOST_DEVICE Rhombus<double> load_rhombus(Int address) {
  const auto* const radii = reinterpret_cast<const double*>(address);  // NOLINT(*-no-int-to-ptr)
  return {radii[0], radii[1], radii[2], radii[3]};
}

// What the table holds if all discs share one radius, without the slow load.
template <class Real>
HOST_DEVICE Rhombus<Real> equal_discs(const Lattice<Real>& lattice, Real column) {
  const Real common = lattice.common_radius;
  const MaskOf<Real> has_overhang = lattice.left_overhang + lattice.right_overhang > 0.0;
  if (!any(has_overhang)) return {common, common, common, common};
  const MaskOf<Real> is_beyond = column < 0.0 || column > lattice.columns - 1.0;
  const Real own = only_if(!(has_overhang && is_beyond), common);
  const Real next = only_if(!(has_overhang && column > lattice.columns - 2.0), common);
  return {own, own, next, next};
}

template <class Real>
HOST_DEVICE Rhombus<Real> look_up_rhombus(const Lattice<Real>& lattice, Vec2<Real> at) {
  if constexpr (kAnyRadii) {
    const Real common = lattice.common_radius;
    if (!any(!(common > 0.0))) return equal_discs(lattice, at.x);
    const Real site = site_number(lattice, {wrapped_column(lattice, at.x) + 1.0, at.y});
    // Clamping the index also keeps the load inside the table when the position is NaN.
    const Real last = fused(lattice.columns + 2.0, lattice.column_sites, Real(-1.0));
    const IntOf<Real> entry = disc_of(nearest_int(lesser(greater(site, Real(0.0)), last)));
    return load_rhombus(lattice.radii + (entry << 5));
  } else {
    return {1.0, 1.0, 1.0, 1.0};
  }
}

template <class Real>
HOST_DEVICE Rhombus<Real> rhombus_at(const Lattice<Real>& lattice, Vec2<Real> at) {
  const Rhombus<Real> radii = look_up_rhombus(lattice, at);
  if (!kSideWalls) return radii;
  const auto inside = [&](double rise, Real radius) LAMBDA_INLINE {
    return only_if(!is_beyond_sides(lattice, at.y + rise), radius);
  };
  return {inside(0, radii.own), inside(2, radii.above), inside(1, radii.beside),
          inside(3, radii.opposite)};
}

HOST_DEVICE double radius_at(const Lattice<double>& lattice, Vec2<double> at) {
  return rhombus_at(lattice, at).own;
}

HOST_DEVICE double radius_of_disc(const Point& point, const double* radii, Int disc) {
  return kAnyRadii ? radii[4 * (point.rows + disc)] : 1;
}

template <class Real>
HOST_DEVICE Real squared_radius(Real radius) {
  return kAnyRadii ? radius * radius : Real(1.0);
}

// The squared distance from a disc's centre, less the squared radius.
template <class Real>
HOST_DEVICE Real gap_to_disc(Vec2<Real> position, Real radius) {
  return fused(position.x, position.x, fused(position.y, position.y, -squared_radius(radius)));
}

template <class Real>
struct Corner {
  Vec2<Real> steps;  // offset from the current site, in columns and half spacings
  Real radius;
};

template <class Real>
HOST_DEVICE Corner<Real> select_corner(MaskOf<Real> condition, const Corner<Real>& yes,
                                       const Corner<Real>& no) {
  return {select_vector(condition, yes.steps, no.steps), select(condition, yes.radius, no.radius)};
}

template <class Real>
struct Triangle {
  Corner<Real> first, second, third;
};

// The lattice triangle that holds a position, which is relative to the site with the coordinates
// `at`. Every other site is at least a pitch away.
template <class Real>
HOST_DEVICE Triangle<Real> triangle_around(const Lattice<Real>& lattice, Vec2<Real> at,
                                           Vec2<Real> position) {
  const Real across = position.x * lattice.per_pitch;
  const Real up = fused(position.y, lattice.per_spacing, -0.5 * across);
  const Real column = nearest(across - 0.5);
  const Real row = nearest(up - 0.5);
  const MaskOf<Real> is_far = (across - column) + (up - row) > 1.0;
  const Real far = only_if(is_far, Real(1.0));
  const Real half_spacings = fused(Real(2.0), row, column);
  const Rhombus<Real> radii = rhombus_at(lattice, at + Vec2<Real>{column, half_spacings});
  return {{{column + 1.0, half_spacings + 1.0}, radii.beside},
          {{column, half_spacings + 2.0}, radii.above},
          {{column + far, fused(Real(3.0), far, half_spacings)},
           select(is_far, radii.opposite, radii.own)}};
}

// Whether a position lies inside a disc, by more than the share `tolerance` of its squared radius.
template <class Real>
HOST_DEVICE MaskOf<Real> is_in_a_disc(const Lattice<Real>& lattice, Vec2<Real> at,
                                      Vec2<Real> position, double tolerance) {
  if constexpr (kAnyRadii) {
    const Triangle<Real> triangle = triangle_around(lattice, at, position);
    const auto holds = [&](const Corner<Real>& corner) LAMBDA_INLINE {
      const Vec2<Real> apart = from_neighbour(lattice, position, corner.steps);
      return dot(apart, apart) < (1 - tolerance) * squared_radius(corner.radius);
    };
    return holds(triangle.first) || holds(triangle.second) || holds(triangle.third);
  } else {
    // The centres of every second column form a rectangular lattice.
    const Real columns = 2.0 * nearest(position.x * (0.5 * lattice.per_pitch));
    const Real rows = nearest(position.y * lattice.per_spacing);
    const Vec2<Real> even{magnitude(fused(-columns, lattice.pitch, position.x)),
                          magnitude(fused(-rows, lattice.spacing, position.y))};
    const Vec2<Real> odd{lattice.pitch - even.x, 0.5 * lattice.spacing - even.y};
    return !(lesser(dot(even, even), dot(odd, odd)) > 1 - tolerance);
  }
}

}  // namespace lorentz
