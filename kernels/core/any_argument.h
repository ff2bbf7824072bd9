// The functions of elementary.h for any argument, as a user's formula may give them. Infinities and
// NaN come out as they do in NumPy.
#pragma once
#include "elementary.h"

namespace lorentz {

constexpr Int kInfinityBits = Int{0x7ff} << 52;

HOST_DEVICE double infinity() { return from_bits(kInfinityBits); }
HOST_DEVICE double not_a_number() { return from_bits(kInfinityBits | Int{1} << 51); }

template <class Wide>
HOST_DEVICE MaskOf<Wide> is_nan(Wide x) {
  return to_bits(magnitude(x)) > kInfinityBits;
}

template <class Wide>
HOST_DEVICE MaskOf<Wide> is_at_most(Wide a, Wide b) {
  return !(b < a || is_nan(a) || is_nan(b));
}

template <class Wide>
HOST_DEVICE MaskOf<Wide> are_equal(Wide a, Wide b) {
  return is_at_most(a, b) && !(a < b);
}

template <class Wide>
HOST_DEVICE MaskOf<Wide> is_whole(Wide x) {
  const Wide size = magnitude(x);
  return is_at_most(Wide(0x1p52), size) || are_equal((size + 0x1p52) - 0x1p52, size);
}

template <class Wide>
HOST_DEVICE Wide any_logarithm(Wide x) {
  const MaskOf<Wide> is_usual = x > 0.0 && x < infinity();
  const MaskOf<Wide> is_small = x < 0x1p-900;
  const MaskOf<Wide> is_large = x > 0x1p900;
  const Wide scale = select(is_small, Wide(0x1p64), select(is_large, Wide(0x1p-64), Wide(1.0)));
  const Wide shift = only_if(is_large, Wide(64 * kLogTwo)) - only_if(is_small, Wide(64 * kLogTwo));
  const Wide other = select(x < 0.0, Wide(not_a_number()), select(is_small, Wide(-infinity()), x));
  return select(is_usual, logarithm(select(is_usual, x * scale, Wide(1.0))) + shift, other);
}

template <class Wide>
HOST_DEVICE Wide any_exponential(Wide x) {
  constexpr double kRestOfLogTwo = 2.3190468138462996e-17;
  const Wide clipped = lesser(greater(only_if(!is_nan(x), x), Wide(-750.0)), Wide(750.0));
  const Wide doublings = nearest(clipped * (1 / kLogTwo));
  const Wide rest =
      fused(-doublings, Wide(kRestOfLogTwo), fused(-doublings, Wide(kLogTwo), clipped));
  // In two factors, each of which is a normal number.
  const IntOf<Wide> half = nearest_int(doublings) >> 1;
  const Wide first = from_bits((half + kExponentBias<Wide>) << 52);
  const Wide second = from_bits((nearest_int(doublings) - half + kExponentBias<Wide>) << 52);
  return select(is_nan(x), x, factorial_series<0, 1, 14>(rest) * first * second);
}

// (cos, sin) of an angle in radians. Beyond 10^15 too few of its digits are left, and both are NaN.
template <class Wide>
HOST_DEVICE Vec2<Wide> any_direction(Wide angle) {
  constexpr double kRestOfTwoPi = 2.4492935982947064e-16;
  const Wide turns = nearest(angle * (1 / kTwoPi));
  const Wide rest = fused(-turns, Wide(kRestOfTwoPi), fused(-turns, Wide(kTwoPi), angle));
  return direction(select(magnitude(angle) < 1e15, rest * (1 / kTwoPi), Wide(not_a_number())));
}

template <class Wide>
HOST_DEVICE Wide whole_power(Wide base, int exponent) {
  Wide power = 1.0;
  NOT_UNROLLED for (int rest = greater(exponent, -exponent); rest > 0; rest >>= 1) {
    if ((rest & 1) != 0) power = power * base;
    base = base * base;
  }
  return exponent < 0 ? 1.0 / power : power;
}

template <class Wide>
HOST_DEVICE Wide any_power(Wide base, Wide exponent) {
  const MaskOf<Wide> is_one = are_equal(exponent, Wide(0.0)) || are_equal(base, Wide(1.0)) ||
                              (are_equal(base, Wide(-1.0)) && is_whole(exponent));
  const Wide size = any_exponential(only_if(!is_one, exponent * any_logarithm(magnitude(base))));
  const MaskOf<Wide> is_odd = is_whole(exponent) && !is_whole(0.5 * exponent);
  const MaskOf<Wide> is_complex = base < 0.0 && base > -infinity() && !is_whole(exponent);
  return select(is_complex, Wide(not_a_number()), flip(size, only_if(is_odd, base)));
}

}  // namespace lorentz
