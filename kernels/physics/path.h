// The length of a flight's path.
#pragma once
#include "arc.h"

namespace lorentz {

// The path length over the time `span`, by three-point Gauss quadrature of the speed. The flight
// must turn by one radian at most in that time.
template <class Real>
HOST_DEVICE Real piece_of_path(const FlightParams<Real>& params, Vec2<Real> velocity, Real span) {
  constexpr double kFromMiddle = 0.3872983346207417;  // sqrt(3 / 20)
  const auto speed_at = [&](double share) LAMBDA_INLINE {
    const Vec2<Real> then = short_arc<false>(params, velocity, Real(share) * span).velocity;
    return root(dot(then, then));
  };
  const Real outer = speed_at(0.5 - kFromMiddle) + speed_at(0.5 + kFromMiddle);
  return span * fused(outer, Real(5.0 / 18), Real(8.0 / 18) * speed_at(0.5));
}

// The path length of a flight that begins with `velocity`. Only an electric field changes the
// speed. The path is then cut into pieces in which the speed changes by half at most, which leaves
// an error below 10^-5.
template <class Real>
HOST_DEVICE Real path_length(const FlightParams<Real>& params, Vec2<Real> velocity, Real duration) {
  const Real at_one_speed = duration * root(dot(velocity, velocity));
  const MaskOf<Real> changes_speed = magnitude(params.acceleration) > 0.0;
  if (kFlight != kCurved || !any(changes_speed)) return at_one_speed;

  const Real one_radian = 1.0 / (magnitude(params.cyclotron) + kTiny<Real>);
  const Real per_speed = 0.5 / (magnitude(params.acceleration) + kTiny<Real>);
  const Real shortest = 0x1p-12 * lesser(duration, one_radian);  // to get past a standstill
  Real length = 0.0;
  for (Real left = only_if(changes_speed, duration);;) {
    const Real to_change = greater(per_speed * root(dot(velocity, velocity)), shortest);
    const Real span = lesser(left, lesser(one_radian, to_change));
    length = length + piece_of_path(params, velocity, span);
    left = left - span;
    if (!any(left > 0.0)) return select(changes_speed, length, at_one_speed);
    velocity = short_arc<false>(params, velocity, span).velocity;
  }
}

}  // namespace lorentz
