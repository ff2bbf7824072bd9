// Where the discs and the walls stand. No other file knows how the sites are numbered.
//
// A site is a place for a disc. Its coordinates are its column, and its height in half spacings,
// which is odd in the odd columns. Its number is 2 * rows * column + height, and half of that is
// the number of its disc. The pitch is the distance between columns.
#pragma once
#include "../core/variant.h"
#include "../core/vec2.h"

namespace lorentz {

HOST_DEVICE bool is_periodic(const Point& point) { return point.walls[0].kind == kPeriodic; }
HOST_DEVICE bool has_side_walls(const Point& point) {
  return kSideWalls && point.walls[kEnds].kind != kPeriodic;
}

HOST_DEVICE Int rows_of(const Point& point) { return kGeneral ? point.rows : 2; }
HOST_DEVICE Int discs_of(const Point& point) { return rows_of(point) * point.columns; }
HOST_DEVICE Int sites_of(const Point& point) { return 2 * discs_of(point); }
HOST_DEVICE double height_of(const Point& point) {
  return kSideWalls ? point.height : to_real(rows_of(point)) * point.spacing;
}

// The channel's y as a share of its height, and back. The lowest site is at y = 0.
template <class Real>
HOST_DEVICE Real share_of_height(const Point& point, Real y) {
  return (kSideWalls ? y + point.side_margin[0] : y) * (1 / height_of(point));
}
template <class Real>
HOST_DEVICE Real y_at_share(const Point& point, Real share) {
  return kSideWalls ? share * height_of(point) - point.side_margin[0] : share * height_of(point);
}

// How much further than half a pitch a wall stands from its end column.
HOST_DEVICE double overhang_of(const Point& point, int side) {
  return kAnyRadii ? point.overhang[side] : 0.0;
}

// The lattice's dimensions, in the number type of the motion. On the host they may differ by lane.
template <class Real>
struct Lattice {
  Real spacing, pitch, per_spacing, per_pitch, columns;
  Real margin;  // extra columns before each wall: 0, or so many in a ring that none is reached
  IntOf<Real> sites, period;
  Real column_sites, per_column_sites;  // site numbers per column (2 * rows), and the inverse
  Real left_overhang, right_overhang;
  Real common_radius;
  IntOf<Real> radii;  // the address of the table in radii.h
  Real side_slack;    // as `margin`, in half spacings before each side wall
  Real bottom_margin, top_margin;
};

template <class Real>
HOST_DEVICE Lattice<Real> lattice_of(const Point& point, const double* radii = nullptr) {
  using Integer = IntOf<ScalarOf<Real>>;
  const auto sites = static_cast<Integer>(sites_of(point));
  return {point.spacing,
          point.pitch,
          point.per_spacing,
          point.per_pitch,
          to_real(point.columns),
          is_periodic(point) ? 0x1p40 : 0.0,
          sites,
          is_periodic(point) ? sites : 0,
          to_real(2 * rows_of(point)),
          kGeneral ? 0.5 * point.per_rows : 0.25,
          overhang_of(point, 0),
          overhang_of(point, 1),
          point.common_radius,
          static_cast<Integer>(kAnyRadii ? reinterpret_cast<Int>(radii) : 0),
          has_side_walls(point) ? 0.0 : 0x1p40,
          point.side_margin[0],
          point.side_margin[1]};
}

template <class Real>
HOST_DEVICE void set_lane(Lattice<Real>& all, int lane, const Lattice<Scalar>& one) {
  set_lane(all.spacing, lane, one.spacing);
  set_lane(all.pitch, lane, one.pitch);
  set_lane(all.per_spacing, lane, one.per_spacing);
  set_lane(all.per_pitch, lane, one.per_pitch);
  set_lane(all.columns, lane, one.columns);
  set_lane(all.margin, lane, one.margin);
  set_lane(all.sites, lane, one.sites);
  set_lane(all.period, lane, one.period);
  set_lane(all.column_sites, lane, one.column_sites);
  set_lane(all.per_column_sites, lane, one.per_column_sites);
  set_lane(all.left_overhang, lane, one.left_overhang);
  set_lane(all.right_overhang, lane, one.right_overhang);
  set_lane(all.common_radius, lane, one.common_radius);
  set_lane(all.radii, lane, one.radii);
  if (!kSideWalls) return;
  set_lane(all.side_slack, lane, one.side_slack);
  set_lane(all.bottom_margin, lane, one.bottom_margin);
  set_lane(all.top_margin, lane, one.top_margin);
}

// Conversions between a site's coordinates and its number. With two rows, the height is just the
// lowest two bits of the number.

// Returns floor(sites / column_sites), for a whole number `sites`.
template <class Real>
HOST_DEVICE Real whole_columns(const Lattice<Real>& lattice, Real sites) {
  return nearest(fused(sites + 0.5, lattice.per_column_sites, Real(-0.5)));
}

template <class Real>
HOST_DEVICE Vec2<Real> coordinates_of(const Lattice<Real>& lattice, IntOf<Real> site) {
  if (!kGeneral) return {0.25 * to_real(site & ~3), to_real(site & 3)};
  const Real column = whole_columns(lattice, to_real(site));
  return {column, fused(-column, lattice.column_sites, to_real(site))};
}

// The number of the site at these coordinates. The height wraps round.
template <class Real>
HOST_DEVICE Real site_number(const Lattice<Real>& lattice, Vec2<Real> at) {
  return fused(at.x - whole_columns(lattice, at.y), lattice.column_sites, at.y);
}

template <class Real>
HOST_DEVICE IntOf<Real> site_at(const Lattice<Real>& lattice, Vec2<Real> at) {
  if (kGeneral) return nearest_int(site_number(lattice, at));
  return nearest_int(4.0 * at.x) | (to_bits(at.y + kRounder<Real>) & 3);
}

// The site that lies `steps` from `site`, in whole numbers of columns and half spacings.
template <class Real>
HOST_DEVICE IntOf<Real> shifted(const Lattice<Real>& lattice, IntOf<Real> site, Vec2<Real> steps) {
  if (kGeneral) return site_at(lattice, coordinates_of(lattice, site) + steps);
  return ((site & ~3) + nearest_int(4.0 * steps.x)) |
         ((site + to_bits(steps.y + kRounder<Real>)) & 3);
}

// Brings a column that lies beyond a periodic end back into the channel.
template <class Real>
HOST_DEVICE Real wrapped_column(const Lattice<Real>& lattice, Real column) {
  if (!any(lattice.margin > 0.0)) return column;
  const Real laps = nearest((column + 0.5) / lattice.columns - 0.5);
  return column - only_if(lattice.margin > 0.0, laps * lattice.columns);
}

// Whether sites of this height lie beyond a side wall.
template <class Real>
HOST_DEVICE MaskOf<Real> is_beyond_sides(const Lattice<Real>& lattice, Real height) {
  return height < -lattice.side_slack || height > (lattice.column_sites - 1.0) + lattice.side_slack;
}

// The half spacings from a site beyond a side wall to the nearest one of its column inside.
template <class Real>
HOST_DEVICE Real steps_inside(const Lattice<Real>& lattice, Real height) {
  const Real inside = lesser(greater(height, -lattice.side_slack),
                             (lattice.column_sites - 1.0) + lattice.side_slack);
  const Real steps = inside - height;
  return 2.0 * nearest(0.5 * steps + flip(Real(0.25), steps));
}

template <class Integer>
HOST_DEVICE auto is_beyond_walls(Integer site, Integer sites) {
  return site < 0 || !(site < sites);
}

template <class Integer>
HOST_DEVICE Integer disc_of(Integer site) {
  return site >> 1;
}

HOST_DEVICE Int site_of(const Point& point, Int column, Int row) {
  return 2 * (rows_of(point) * column + row) + (column & 1);
}

template <class Integer>
HOST_DEVICE Integer column_of(const Point& point, Integer site) {
  if (!kGeneral) return site >> 2;
  return static_cast<Integer>(nearest_int(coordinates_of(lattice_of<double>(point), site).x));
}

HOST_DEVICE Int site_of_disc(const Point& point, Int disc) {
  return 2 * disc + (column_of(point, 2 * disc) & 1);
}

// A site's centre in the channel's own coordinates, in which the left wall stands at x = 0.
HOST_DEVICE Vec2<double> centre_of(const Point& point, Int site) {
  const Vec2<double> at = coordinates_of(lattice_of<double>(point), site);
  const double x = (at.x + 0.5) * point.pitch;
  return {kAnyRadii ? x + point.overhang[0] : x, at.y * (0.5 * point.spacing)};
}

// The same position, relative to the site that lies these steps away.
template <class Real>
HOST_DEVICE Vec2<Real> from_neighbour(const Lattice<Real>& lattice, Vec2<Real> position,
                                      Vec2<Real> steps) {
  return {fused(-steps.x, lattice.pitch, position.x),
          fused(-steps.y, 0.5 * lattice.spacing, position.y)};
}

template <class Real>
struct WallGap {
  Real gap;
  Real inward;  // +1 at the left or the bottom wall, -1 at the right or the top
};

// The distance to the nearer end, and its inward normal. `x` is relative to the column's centres.
template <class Real>
HOST_DEVICE WallGap<Real> nearer_end(const Lattice<Real>& lattice, Real column, Real x) {
  const Real to_left = kAnyRadii ? lattice.left_overhang + x : x;
  const Real to_right = kAnyRadii ? lattice.right_overhang - x : -x;
  const Real left = fused(column + (lattice.margin + 0.5), lattice.pitch, to_left);
  const Real right =
      fused((lattice.columns + (lattice.margin - 0.5)) - column, lattice.pitch, to_right);
  return {lesser(left, right), flip(Real(1.0), right - left)};
}

// The same for the side walls. `y` is relative to a site of this height.
template <class Real>
HOST_DEVICE WallGap<Real> nearer_side(const Lattice<Real>& lattice, Real height, Real y) {
  const Real half = 0.5 * lattice.spacing;
  const Real bottom = fused(height + lattice.side_slack, half, lattice.bottom_margin + y);
  const Real top = fused((lattice.column_sites + (lattice.side_slack - 1.0)) - height, half,
                         lattice.top_margin - y);
  return {lesser(bottom, top), flip(Real(1.0), top - bottom)};
}

}  // namespace lorentz
