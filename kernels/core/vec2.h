// Vectors in the plane.
#pragma once
#include "number.h"

namespace lorentz {

template <class Real>
struct Vec2 {
  Real x, y;
};

template <class Real>
HOST_DEVICE Vec2<Real> operator+(Vec2<Real> a, Vec2<Real> b) {
  return {a.x + b.x, a.y + b.y};
}

template <class Real>
HOST_DEVICE Vec2<Real> operator-(Vec2<Real> a, Vec2<Real> b) {
  return {a.x - b.x, a.y - b.y};
}

template <class Real>
HOST_DEVICE Vec2<Real> operator*(Real scale, Vec2<Real> a) {
  return {scale * a.x, scale * a.y};
}

// base + scale * direction
template <class Real>
HOST_DEVICE Vec2<Real> along(Vec2<Real> base, Real scale, Vec2<Real> direction) {
  return {fused(scale, direction.x, base.x), fused(scale, direction.y, base.y)};
}

template <class Real>
HOST_DEVICE Real dot(Vec2<Real> a, Vec2<Real> b) {
  return fused(a.x, b.x, a.y * b.y);
}

template <class Real>
HOST_DEVICE Real cross(Vec2<Real> a, Vec2<Real> b) {
  return fused(a.x, b.y, -(a.y * b.x));
}

template <class Real>
HOST_DEVICE Vec2<Real> turned_clockwise(Vec2<Real> a) {
  return {a.y, -a.x};
}

template <class Mask, class Real>
HOST_DEVICE Vec2<Real> select_vector(Mask condition, Vec2<Real> yes, Vec2<Real> no) {
  return {select(condition, yes.x, no.x), select(condition, yes.y, no.y)};
}

template <class Real>
HOST_DEVICE Vec2<WideOf<Real>> widened(Vec2<Real> a, int part = 0) {
  return {widened(a.x, part), widened(a.y, part)};
}

template <class Real>
HOST_DEVICE Vec2<ScalarOf<Real>> lane_of(const Vec2<Real>& a, int lane) {
  return {lane_of(a.x, lane), lane_of(a.y, lane)};
}

template <class Real>
HOST_DEVICE void set_lane(Vec2<Real>& a, int lane, Vec2<ScalarOf<Real>> value) {
  set_lane(a.x, lane, value.x);
  set_lane(a.y, lane, value.y);
}

// The lanes of a float64 vector, stored to memory with each x beside its y, so that one instruction
// adds both. The pairs of the even lanes come first.
template <class Wide>
struct SpilledPairs {
  double numbers[2 * kWidth<Wide>];

  HOST_DEVICE Vec2<double> operator[](int lane) const {
    const double* const pair = numbers + lane % 2 * kWidth<Wide> + (lane & ~1);
    return {pair[0], pair[1]};
  }
};

template <class Wide>
HOST_DEVICE SpilledPairs<Wide> spilled(Vec2<Wide> a) {
  SpilledPairs<Wide> pairs;
  spill(interleaved(a.x, a.y, 0), pairs.numbers);
  spill(interleaved(a.x, a.y, 1), pairs.numbers + kWidth<Wide>);
  return pairs;
}

}  // namespace lorentz
