// Our own log, exp, sine and cosine: the platforms' versions differ in the last bit.
#pragma once
#include "vec2.h"

namespace lorentz {

constexpr double kLogTwo = 0.6931471805599453;
template <class Real>
constexpr int kMantissaBits = kIsSingle<Real> ? 23 : 52;
template <class Real>
constexpr int kExponentBias = kIsSingle<Real> ? 127 : 1023;

HOST_DEVICE constexpr double factorial(int n) { return n < 2 ? 1 : n * factorial(n - 1); }

// One step of Horner's rule for a Taylor series: returns x * rest + 1 / kOrder!.
template <int kOrder, class Real>
HOST_DEVICE Real horner_step(Real x, Real rest) {
  constexpr double kTerm = 1 / factorial(kOrder);
  // Rounded to floats, 1/6, 1/24 and 1/120 are so far off that a wide turn would change a
  // particle's speed. So what the rounding drops is added separately.
  constexpr double kRoundedOff = kTerm - static_cast<float>(kTerm);
  if (kIsSingle<Real> && kOrder >= 3 && kOrder <= 5)
    return fused(x, rest, Real(kRoundedOff)) + kTerm;
  return fused(x, rest, Real(kTerm));
}

// The sum over j < kTerms of x^j / (kFirst + kStride j)!
template <int kFirst, int kStride, int kTerms, class Real>
HOST_DEVICE Real factorial_series(Real x) {
  if constexpr (kTerms == 1) {
    constexpr double kLast = 1 / factorial(kFirst);
    return kLast;
  } else {
    return horner_step<kFirst>(x, factorial_series<kFirst + kStride, kStride, kTerms - 1>(x));
  }
}

// The sum over j < kTerms of x^j / (kFirst + 2 j)
template <int kFirst, int kTerms, class Real>
HOST_DEVICE Real odd_series(Real x) {
  if constexpr (kTerms == 1) {
    return 1.0 / kFirst;
  } else {
    return fused(x, odd_series<kFirst + 2, kTerms - 1>(x), Real(1.0 / kFirst));
  }
}

// The natural logarithm of x, which must be positive and not subnormal. The default number of
// terms gives all digits.
template <class Real, int kTerms = (kIsSingle<Real> ? 5 : 11)>
HOST_DEVICE Real logarithm(Real x) {
  const IntOf<Real> biased = to_bits(x * 1.4142135623730951) >> kMantissaBits<Real>;
  const Real mantissa = x * from_bits((2 * kExponentBias<Real> - biased) << kMantissaBits<Real>);
  const Real ratio = (mantissa - 1.0) / (mantissa + 1.0);
  return fused(to_real(biased - kExponentBias<Real>), Real(kLogTwo),
               2.0 * ratio * odd_series<1, kTerms>(ratio * ratio));
}

// exp(x) for x <= 0, or 0 where that is close to underflow.
template <class Real>
HOST_DEVICE Real exponential(Real x) {
  constexpr int kTerms = kIsSingle<Real> ? 8 : 14;
  const MaskOf<Real> counts = x > (kIsSingle<Real> ? -80.0 : -700.0);
  x = only_if(counts, x);
  const Real doublings = nearest(x / kLogTwo);
  const Real rest = fused(-doublings, Real(kLogTwo), x);
  const Real scale =
      from_bits((nearest_int(doublings) + kExponentBias<Real>) << kMantissaBits<Real>);
  return only_if(counts, factorial_series<0, 1, kTerms>(rest) * scale);
}

// Stumpff's functions: cos and sin with their first terms taken out, c1 = sin(a) / a,
// c2 = (1 - cos(a)) / a^2 and so on. They stay accurate as the angle vanishes.
template <class Real>
struct Stumpff {
  Real c1, c2, c3, c4, c5;
};

// Stumpff's functions from their Taylor series, for angles of up to one radian.
template <class Real>
HOST_DEVICE Stumpff<Real> small_angle_stumpff(Real angle) {
  const Real x = -(angle * angle);
  const Real c4 = factorial_series<4, 2, kIsSingle<Real> ? 5 : 8>(x);
  const Real c5 = factorial_series<5, 2, kIsSingle<Real> ? 5 : 7>(x);
  const Real c3 = horner_step<3>(x, c5);
  return {fused(x, c3, Real(1.0)), fused(x, c4, Real(0.5)), c3, c4, c5};
}

// (cos, sin) of an angle given in whole turns.
template <class Real>
HOST_DEVICE Vec2<Real> direction(Real turns) {
  const Real rest = turns - nearest(turns);
  const Real quarters = nearest(4.0 * rest);
  const Real angle = kTwoPi * (rest - 0.25 * quarters);
  const Stumpff<Real> series = small_angle_stumpff(angle);
  const Real cosine = fused(-(angle * angle), series.c2, Real(1.0));
  const Real sine = angle * series.c1;
  const Real quarter_cosine = 1.0 - magnitude(quarters);
  const Real quarter_sine = quarters * (2.0 - magnitude(quarters));
  return {cosine * quarter_cosine - sine * quarter_sine,
          sine * quarter_cosine + cosine * quarter_sine};
}

template <class Real>
HOST_DEVICE Stumpff<Real> stumpff(Real angle) {
  const Stumpff<Real> small = small_angle_stumpff(angle);
  const MaskOf<Real> is_large = magnitude(angle) > 1.0;
  if (!any(is_large)) return small;
  const Vec2<Real> unit = direction(angle * (1 / kTwoPi));
  const Real per_square = 1.0 / (angle * angle);
  const Real c1 = unit.y * angle * per_square;
  const Real c2 = (1.0 - unit.x) * per_square;
  const Real c3 = (1.0 - c1) * per_square;
  return {select(is_large, c1, small.c1), select(is_large, c2, small.c2),
          select(is_large, c3, small.c3), select(is_large, (0.5 - c2) * per_square, small.c4),
          select(is_large, (1.0 / 6 - c3) * per_square, small.c5)};
}

}  // namespace lorentz
