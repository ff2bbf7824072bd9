// The discs' places. A site is 4 * column + height in half spacings, modulo 4.
#pragma once
#include "../core/variant.h"
#include "../core/vec2.h"

namespace lorentz {

HOST_DEVICE bool is_periodic(const Point& point) { return point.walls[0].kind == kPeriodic; }

HOST_DEVICE double length_of(const Point& point) { return to_real(point.columns) * point.pitch; }

HOST_DEVICE Vec2<double> centre_of(const Point& point, Int site) {
  return {(to_real(site >> 2) + 0.5) * point.pitch, to_real(site & 3) * (0.5 * point.spacing)};
}

template <class Integer>
HOST_DEVICE auto column_of(Integer site) {
  return 0.25 * to_real(site & ~3);
}

template <class Integer>
HOST_DEVICE auto is_beyond_walls(Integer site, Integer sites) {
  return site < 0 || !(site < sites);
}

HOST_DEVICE Int site_of_disc(Int disc) { return 2 * disc + ((disc >> 1) & 1); }

// By whole numbers of columns and half spacings.
template <class Real>
HOST_DEVICE IntOf<Real> shifted(IntOf<Real> site, Real columns, Real half_spacings) {
  return ((site & ~3) + nearest_int(4.0 * columns)) |
         ((site + to_bits(half_spacings + kRounder<Real>)) & 3);
}

}  // namespace lorentz
