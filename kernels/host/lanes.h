// The host's number type: one hardware vector, with one replica or one particle to a lane.
#pragma once
#include "../core/random.h"

#if defined(__AVX2__) && defined(__FMA__)
#include <immintrin.h>
#define LORENTZ_NATIVE_LANES 4
#else
#define LORENTZ_NATIVE_LANES 2
#endif
#ifndef LORENTZ_LANES
#define LORENTZ_LANES LORENTZ_NATIVE_LANES
#endif
#define LORENTZ_AVX2 (LORENTZ_NATIVE_LANES == 4 && LORENTZ_LANES == 4)

namespace lorentz {

constexpr int kLanes = LORENTZ_LANES;

using RealVector = double __attribute__((vector_size(8 * kLanes)));
using IntVector = Int __attribute__((vector_size(8 * kLanes)));
using BitsVector = Bits __attribute__((vector_size(8 * kLanes)));

template <class Element, class Vector>
struct Pack {
  Vector all;

  Pack() = default;
  // NOLINTBEGIN(*-explicit-constructor): a pack stands wherever a number does
  HOST_DEVICE Pack(Vector lanes) : all(lanes) {}
  HOST_DEVICE Pack(Element value) : all(value - Vector{}) {}
  // NOLINTEND(*-explicit-constructor)
};

using RealLanes = Pack<double, RealVector>;
using IntLanes = Pack<Int, IntVector>;
struct MaskLanes {
  IntVector all;
};

template <>
inline constexpr int kWidth<RealLanes> = kLanes;

HOST_DEVICE RealLanes operator+(RealLanes a, RealLanes b) { return a.all + b.all; }
HOST_DEVICE RealLanes operator-(RealLanes a, RealLanes b) { return a.all - b.all; }
HOST_DEVICE RealLanes operator*(RealLanes a, RealLanes b) { return a.all * b.all; }
HOST_DEVICE RealLanes operator/(RealLanes a, RealLanes b) { return a.all / b.all; }
HOST_DEVICE RealLanes operator-(RealLanes a) { return -a.all; }
HOST_DEVICE MaskLanes operator<(RealLanes a, RealLanes b) { return {IntVector(a.all < b.all)}; }
HOST_DEVICE MaskLanes operator>(RealLanes a, RealLanes b) { return b < a; }

HOST_DEVICE IntLanes operator+(IntLanes a, IntLanes b) { return a.all + b.all; }
HOST_DEVICE IntLanes operator-(IntLanes a, IntLanes b) { return a.all - b.all; }
HOST_DEVICE IntLanes operator&(IntLanes a, IntLanes b) { return a.all & b.all; }
HOST_DEVICE IntLanes operator|(IntLanes a, IntLanes b) { return a.all | b.all; }
HOST_DEVICE IntLanes operator^(IntLanes a, IntLanes b) { return a.all ^ b.all; }
HOST_DEVICE IntLanes operator<<(IntLanes a, int bits) {
  return IntVector(BitsVector(a.all) << bits);
}
HOST_DEVICE IntLanes operator>>(IntLanes a, int bits) { return a.all >> bits; }
HOST_DEVICE IntLanes high_word(IntLanes a) { return IntVector(BitsVector(a.all) >> 32); }
HOST_DEVICE MaskLanes operator<(IntLanes a, IntLanes b) { return {IntVector(a.all < b.all)}; }

HOST_DEVICE MaskLanes operator&&(MaskLanes a, MaskLanes b) { return {a.all & b.all}; }
HOST_DEVICE MaskLanes operator||(MaskLanes a, MaskLanes b) { return {a.all | b.all}; }
HOST_DEVICE MaskLanes operator!(MaskLanes a) { return {~a.all}; }

HOST_DEVICE IntLanes to_bits(RealLanes a) { return IntVector(a.all); }
HOST_DEVICE RealLanes from_bits(IntLanes a) { return RealVector(a.all); }

#if LORENTZ_AVX2
HOST_DEVICE RealLanes select(MaskLanes mask, RealLanes yes, RealLanes no) {
  return RealVector(_mm256_blendv_pd(no.all, yes.all, RealVector(mask.all)));
}
HOST_DEVICE RealLanes lesser(RealLanes a, RealLanes b) {
  return RealVector(_mm256_min_pd(a.all, b.all));
}
HOST_DEVICE RealLanes greater(RealLanes a, RealLanes b) {
  return RealVector(_mm256_max_pd(a.all, b.all));
}
HOST_DEVICE RealLanes root(RealLanes a) { return RealVector(_mm256_sqrt_pd(a.all)); }
HOST_DEVICE RealLanes fused(RealLanes a, RealLanes b, RealLanes c) {
  return RealVector(_mm256_fmadd_pd(a.all, b.all, c.all));
}
HOST_DEVICE IntLanes word_product(IntLanes a, IntLanes b) {
  return IntVector(_mm256_mul_epu32(a.all, b.all));
}
HOST_DEVICE unsigned lanes_where(MaskLanes mask) {
  return _mm256_movemask_pd(RealVector(mask.all));
}
#else
// Compilers turn these loops into vector instructions where the processor has them.
template <class Result, class Function>
HOST_DEVICE Result each_lane(Function function) {
  Result result{};
  for (int lane = 0; lane < kLanes; ++lane) result.all[lane] = function(lane);
  return result;
}
HOST_DEVICE RealLanes select(MaskLanes mask, RealLanes yes, RealLanes no) {
  return RealVector((mask.all & to_bits(yes).all) | (~mask.all & to_bits(no).all));
}
HOST_DEVICE RealLanes lesser(RealLanes a, RealLanes b) { return select(a < b, a, b); }
HOST_DEVICE RealLanes greater(RealLanes a, RealLanes b) { return select(a > b, a, b); }
HOST_DEVICE RealLanes root(RealLanes a) {
  return each_lane<RealLanes>([&](int lane) { return root(a.all[lane]); });
}
HOST_DEVICE RealLanes fused(RealLanes a, RealLanes b, RealLanes c) {
  return each_lane<RealLanes>(
      [&](int lane) { return fused(a.all[lane], b.all[lane], c.all[lane]); });
}
HOST_DEVICE IntLanes word_product(IntLanes a, IntLanes b) {
  return each_lane<IntLanes>([&](int lane) { return word_product(a.all[lane], b.all[lane]); });
}
HOST_DEVICE unsigned lanes_where(MaskLanes mask) {
  unsigned lanes = 0;
  for (int lane = 0; lane < kLanes; ++lane) lanes |= mask.all[lane] & (1U << lane);
  return lanes;
}
#endif

HOST_DEVICE bool any(MaskLanes mask) { return lanes_where(mask) != 0; }

HOST_DEVICE double least_lane(RealLanes pack) {
  double least = pack.all[0];
  UNROLLED for (int lane = 1; lane < kLanes; ++lane) least = lesser(least, pack.all[lane]);
  return least;
}

HOST_DEVICE bool lane_of(MaskLanes mask, int lane) { return mask.all[lane] != 0; }

HOST_DEVICE IntLanes select(MaskLanes mask, IntLanes yes, IntLanes no) {
  return to_bits(select(mask, from_bits(yes), from_bits(no)));
}

// `value` where the mask holds, and zero elsewhere: cheaper than a select.
HOST_DEVICE IntLanes only_if(MaskLanes mask, IntLanes value) { return mask.all & value.all; }
HOST_DEVICE RealLanes only_if(MaskLanes mask, RealLanes value) {
  return from_bits(only_if(mask, to_bits(value)));
}

template <class Element, class Vector>
HOST_DEVICE Element lane_of(const Pack<Element, Vector>& pack, int lane) {
  return pack.all[lane];
}

template <class Element, class Vector>
HOST_DEVICE void set_lane(Pack<Element, Vector>& pack, int lane, Element value) {
  pack.all[lane] = value;
}

}  // namespace lorentz
