// The scalar number type. Physics is written over `Real`, which is `double` here and a pack of
// lanes in host/lanes.h. Every operation is correctly rounded, so both give the same bits.
#pragma once

#ifdef __CUDACC__
#define HOST_DEVICE __device__ __forceinline__
#define OUT_OF_LINE __device__ __forceinline__
#define LAMBDA_INLINE
#define UNROLLED
#else
#define HOST_DEVICE inline __attribute__((always_inline))
#define OUT_OF_LINE inline __attribute__((noinline))
#define LAMBDA_INLINE __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")
#endif

namespace lorentz {

using Int = long long;
using Bits = unsigned long long;

constexpr double kHuge = 1e300;
constexpr double kTwoPi = 6.283185307179586;

#ifdef __CUDACC__
HOST_DEVICE double fused(double a, double b, double c) { return __fma_rn(a, b, c); }
HOST_DEVICE double root(double x) { return __dsqrt_rn(x); }
HOST_DEVICE Int to_bits(double x) { return __double_as_longlong(x); }
HOST_DEVICE double from_bits(Int bits) { return __longlong_as_double(bits); }
#else
HOST_DEVICE double fused(double a, double b, double c) { return __builtin_fma(a, b, c); }
HOST_DEVICE double root(double x) { return __builtin_sqrt(x); }
HOST_DEVICE Int to_bits(double x) {
  Int bits = 0;
  __builtin_memcpy(&bits, &x, sizeof bits);
  return bits;
}
HOST_DEVICE double from_bits(Int bits) {
  double x = 0;
  __builtin_memcpy(&x, &bits, sizeof x);
  return x;
}
#endif

HOST_DEVICE double select(bool condition, double yes, double no) { return condition ? yes : no; }
HOST_DEVICE Int select(bool condition, Int yes, Int no) { return condition ? yes : no; }
HOST_DEVICE double only_if(bool condition, double value) { return condition ? value : 0.0; }
HOST_DEVICE Int only_if(bool condition, Int value) { return condition ? value : 0; }
HOST_DEVICE double lesser(double a, double b) { return a < b ? a : b; }
HOST_DEVICE double greater(double a, double b) { return a > b ? a : b; }
HOST_DEVICE bool any(bool condition) { return condition; }

// A scalar is a pack of one lane.
template <class Real>
constexpr int kWidth = 1;
template <class T>
HOST_DEVICE T lane_of(T x, int /*lane*/) {
  return x;
}
template <class T>
HOST_DEVICE void set_lane(T& x, int /*lane*/, T value) {
  x = value;
}

HOST_DEVICE double least_lane(double x) { return x; }

template <class Real>
using IntOf = decltype(to_bits(Real()));
template <class Real>
using MaskOf = decltype(Real() < 0.0);

constexpr Int kMagnitudeBits = 0x7fffffffffffffff;

template <class Real>
HOST_DEVICE Real magnitude(Real x) {
  return from_bits(to_bits(x) & kMagnitudeBits);
}

// x, negated where `sign` is negative.
template <class Real>
HOST_DEVICE Real flip(Real x, Real sign) {
  return from_bits(to_bits(x) ^ (to_bits(sign) & ~kMagnitudeBits));
}

// Adding 1.5 * 2^52 rounds a number below 2^51 and leaves it, as an integer, in the low bits.
constexpr double kRounder = 6755399441055744.0;

template <class Real>
HOST_DEVICE Real nearest(Real x) {
  return (x + kRounder) - kRounder;
}

template <class Real>
HOST_DEVICE IntOf<Real> nearest_int(Real x) {
  return to_bits(x + kRounder) - to_bits(kRounder);
}

template <class Integer>
HOST_DEVICE auto to_real(Integer n) {
  return from_bits(n + to_bits(kRounder)) - kRounder;
}

}  // namespace lorentz
