// The host's number type: a few hardware vectors that act as one, with one replica to a lane.
// Two vectors in flight hide the latency of a collision's long chain of arithmetic.
#pragma once
#include "../core/random.h"

#if defined(__AVX2__) && defined(__FMA__)
#include <immintrin.h>
#define LORENTZ_NATIVE_WIDTH 4
#else
#define LORENTZ_NATIVE_WIDTH 2
#endif
#ifndef LORENTZ_VECTOR_WIDTH
#define LORENTZ_VECTOR_WIDTH LORENTZ_NATIVE_WIDTH
#endif
#ifndef LORENTZ_VECTORS
#define LORENTZ_VECTORS 2
#endif
#define LORENTZ_AVX2 (LORENTZ_NATIVE_WIDTH == 4 && LORENTZ_VECTOR_WIDTH == 4)

namespace lorentz {

constexpr int kVectorWidth = LORENTZ_VECTOR_WIDTH;
constexpr int kVectors = LORENTZ_VECTORS;
constexpr int kLanes = kVectors * kVectorWidth;

using RealVector = double __attribute__((vector_size(8 * kVectorWidth)));
using IntVector = Int __attribute__((vector_size(8 * kVectorWidth)));
using BitsVector = Bits __attribute__((vector_size(8 * kVectorWidth)));

template <class Element, class Vector>
struct Pack {
  Vector part[kVectors];

  Pack() = default;
  HOST_DEVICE Pack(Element value) {  // NOLINT(google-explicit-constructor): constants broadcast
    for (Vector& vector : part) vector = value - Vector{};
  }
};

using RealLanes = Pack<double, RealVector>;
using IntLanes = Pack<Int, IntVector>;
struct MaskLanes {
  IntVector part[kVectors];
};

template <>
inline constexpr int kWidth<RealLanes> = kLanes;

// Defines a function that applies `expression` to each hardware vector i.
#define LORENTZ_EACH(Result, signature, expression)                                    \
  HOST_DEVICE Result signature {                                                       \
    Result result;                                                                     \
    _Pragma("GCC unroll 8") for (int i = 0; i < kVectors; ++i) result.part[i] = expression; \
    return result;                                                                     \
  }
#define LORENTZ_BINARY(Result, Operand, op) \
  LORENTZ_EACH(Result, operator op(Operand a, Operand b), a.part[i] op b.part[i])

LORENTZ_BINARY(RealLanes, RealLanes, +)
LORENTZ_BINARY(RealLanes, RealLanes, -)
LORENTZ_BINARY(RealLanes, RealLanes, *)
LORENTZ_BINARY(RealLanes, RealLanes, /)
LORENTZ_BINARY(MaskLanes, RealLanes, <)
LORENTZ_BINARY(MaskLanes, RealLanes, >)
LORENTZ_BINARY(IntLanes, IntLanes, +)
LORENTZ_BINARY(IntLanes, IntLanes, -)
LORENTZ_BINARY(IntLanes, IntLanes, &)
LORENTZ_BINARY(IntLanes, IntLanes, |)
LORENTZ_BINARY(IntLanes, IntLanes, ^)
LORENTZ_BINARY(MaskLanes, IntLanes, <)
LORENTZ_EACH(RealLanes, operator-(RealLanes a), -a.part[i])
LORENTZ_EACH(IntLanes, operator<<(IntLanes a, int bits), IntVector(BitsVector(a.part[i]) << bits))
LORENTZ_EACH(IntLanes, operator>>(IntLanes a, int bits), a.part[i] >> bits)
LORENTZ_EACH(IntLanes, high_word(IntLanes a), IntVector(BitsVector(a.part[i]) >> 32))
LORENTZ_EACH(MaskLanes, operator&&(MaskLanes a, MaskLanes b), a.part[i] & b.part[i])
LORENTZ_EACH(MaskLanes, operator||(MaskLanes a, MaskLanes b), a.part[i] | b.part[i])
LORENTZ_EACH(MaskLanes, operator!(MaskLanes a), ~a.part[i])
LORENTZ_EACH(IntLanes, to_bits(RealLanes a), IntVector(a.part[i]))
LORENTZ_EACH(RealLanes, from_bits(IntLanes a), RealVector(a.part[i]))
LORENTZ_EACH(RealLanes, select(MaskLanes mask, RealLanes yes, RealLanes no),
             mask.part[i] ? yes.part[i] : no.part[i])
LORENTZ_EACH(IntLanes, select(MaskLanes mask, IntLanes yes, IntLanes no),
             mask.part[i] ? yes.part[i] : no.part[i])

#if LORENTZ_AVX2
LORENTZ_EACH(RealLanes, lesser(RealLanes a, RealLanes b), _mm256_min_pd(a.part[i], b.part[i]))
LORENTZ_EACH(RealLanes, greater(RealLanes a, RealLanes b), _mm256_max_pd(a.part[i], b.part[i]))
LORENTZ_EACH(RealLanes, root(RealLanes a), _mm256_sqrt_pd(a.part[i]))
LORENTZ_EACH(RealLanes, fused(RealLanes a, RealLanes b, RealLanes c),
             _mm256_fmadd_pd(a.part[i], b.part[i], c.part[i]))
LORENTZ_EACH(IntLanes, word_product(IntLanes a, IntLanes b), _mm256_mul_epu32(a.part[i], b.part[i]))
HOST_DEVICE bool any_in(IntVector mask) { return _mm256_movemask_pd(RealVector(mask)) != 0; }
#else
// Compilers turn these loops into vector instructions where the processor has them.
template <class Vector, class Function>
HOST_DEVICE Vector each_lane(Function function) {
  Vector result{};
  for (int j = 0; j < kVectorWidth; ++j) result[j] = function(j);
  return result;
}
HOST_DEVICE RealLanes lesser(RealLanes a, RealLanes b) { return select(a < b, a, b); }
HOST_DEVICE RealLanes greater(RealLanes a, RealLanes b) { return select(a > b, a, b); }
LORENTZ_EACH(RealLanes, root(RealLanes a),
             each_lane<RealVector>([&](int j) { return root(a.part[i][j]); }))
LORENTZ_EACH(RealLanes, fused(RealLanes a, RealLanes b, RealLanes c),
             each_lane<RealVector>([&](int j) {
               return fused(a.part[i][j], b.part[i][j], c.part[i][j]);
             }))
LORENTZ_EACH(IntLanes, word_product(IntLanes a, IntLanes b),
             each_lane<IntVector>([&](int j) { return word_product(a.part[i][j], b.part[i][j]); }))
HOST_DEVICE bool any_in(IntVector mask) {
  Int found = 0;
  for (int j = 0; j < kVectorWidth; ++j) found |= mask[j];
  return found != 0;
}
#endif

HOST_DEVICE bool any(MaskLanes mask) {
  IntVector found{};
  for (const IntVector& vector : mask.part) found |= vector;
  return any_in(found);
}

template <class Element, class Vector>
HOST_DEVICE Element lane_of(const Pack<Element, Vector>& pack, int lane) {
  Element value;
  __builtin_memcpy(&value, reinterpret_cast<const Element*>(pack.part) + lane, sizeof value);
  return value;
}

template <class Element, class Vector>
HOST_DEVICE void set_lane(Pack<Element, Vector>& pack, int lane, Element value) {
  __builtin_memcpy(reinterpret_cast<Element*>(pack.part) + lane, &value, sizeof value);
}

}  // namespace lorentz
