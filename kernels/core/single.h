// The number type of `run.precision = "single"`.
#pragma once
#include "platform.h"

namespace lorentz {

// A float that converts the constants in an expression to float. A plain float would be promoted to
// double by them, and most GPUs do double arithmetic 32 or 64 times more slowly.
struct Single {
  float value;

  Single() = default;
  // NOLINTBEGIN(*-explicit-constructor): it stands wherever a number does
  HOST_DEVICE Single(float x) : value(x) {}
  HOST_DEVICE Single(double x) : value(static_cast<float>(x)) {}
  // NOLINTEND(*-explicit-constructor)
  HOST_DEVICE explicit operator float() const { return value; }
};

HOST_DEVICE Single operator+(Single a, Single b) { return a.value + b.value; }
HOST_DEVICE Single operator-(Single a, Single b) { return a.value - b.value; }
HOST_DEVICE Single operator*(Single a, Single b) { return a.value * b.value; }
HOST_DEVICE Single operator/(Single a, Single b) { return a.value / b.value; }
HOST_DEVICE Single operator-(Single a) { return -a.value; }
HOST_DEVICE bool operator<(Single a, Single b) { return a.value < b.value; }
HOST_DEVICE bool operator>(Single a, Single b) { return a.value > b.value; }

#ifdef __CUDACC__
HOST_DEVICE Single fused(Single a, Single b, Single c) {
  return __fmaf_rn(a.value, b.value, c.value);
}
HOST_DEVICE Single root(Single x) { return __fsqrt_rn(x.value); }
HOST_DEVICE int to_bits(Single x) { return __float_as_int(x.value); }
HOST_DEVICE Single from_bits(int bits) { return __int_as_float(bits); }
#else
HOST_DEVICE Single fused(Single a, Single b, Single c) {
  return __builtin_fmaf(a.value, b.value, c.value);
}
HOST_DEVICE Single root(Single x) { return __builtin_sqrtf(x.value); }
HOST_DEVICE int to_bits(Single x) {
  int bits = 0;
  __builtin_memcpy(&bits, &x.value, sizeof bits);
  return bits;
}
HOST_DEVICE Single from_bits(int bits) {
  float x = 0;
  __builtin_memcpy(&x, &bits, sizeof x);
  return x;
}
#endif

HOST_DEVICE double widened(Single x, int /*part*/ = 0) { return x.value; }

// Conversions between float and int. Unlike `nearest_int` and `to_real`, they cover all 31 bits.
HOST_DEVICE int truncated(Single x) { return static_cast<int>(x.value); }
HOST_DEVICE Single converted(int n) { return static_cast<float>(n); }

}  // namespace lorentz
