// What differs between the compilers of the host and the GPU, for `double` and for integers.
#pragma once

#ifdef __CUDACC__
#define HOST_DEVICE __device__ __forceinline__
#define OUT_OF_LINE __device__ __forceinline__
#define LAMBDA_INLINE
#define UNROLLED
#define NOT_UNROLLED _Pragma("unroll 1")
#else
#define HOST_DEVICE inline __attribute__((always_inline))
#define OUT_OF_LINE inline __attribute__((noinline))
#define LAMBDA_INLINE __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 64")
#define NOT_UNROLLED
// Any other rounding gives other bits, and may keep the event loop from ending.
#if __FINITE_MATH_ONLY__ || __FLT_EVAL_METHOD__ != 0 || (defined(__GCC_IEC_559) && !__GCC_IEC_559)
#error "the kernel needs IEEE arithmetic, which a flag such as -ffast-math or -mfpmath=387 breaks"
#endif
#endif

namespace lorentz {

using Int = long long;
using Bits = unsigned long long;

constexpr double kTwoPi = 6.283185307179586;

#ifdef __CUDACC__
constexpr bool kOnGpu = true;
constexpr int kWarp = 32;
HOST_DEVICE double fused(double a, double b, double c) { return __fma_rn(a, b, c); }
HOST_DEVICE double root(double x) { return __dsqrt_rn(x); }
HOST_DEVICE Int to_bits(double x) { return __double_as_longlong(x); }
HOST_DEVICE double from_bits(Int bits) { return __longlong_as_double(bits); }
HOST_DEVICE int highest_bit(Bits bits) { return 63 - __clzll(static_cast<Int>(bits)); }
HOST_DEVICE int count_bits(unsigned bits) { return __popc(bits); }
#else
constexpr bool kOnGpu = false;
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
HOST_DEVICE int highest_bit(Bits bits) { return 63 - __builtin_clzll(bits); }
HOST_DEVICE int count_bits(unsigned bits) { return __builtin_popcount(bits); }
#endif

// Makes the compiler read memory again after this point, so that values loaded earlier do not
// occupy registers in between.
HOST_DEVICE void forget_loads() { asm volatile("" ::: "memory"); }

// Promises an address that is a multiple of 16, so that a GPU can load 16 bytes at a time.
template <class T>
HOST_DEVICE const T* aligned(const T* first) {
  return static_cast<const T*>(__builtin_assume_aligned(first, 16));
}

// Calls work(0) to work(kCount - 1). With a loop, g++ would keep arrays of vectors in memory.
template <int kCount, class Work>
HOST_DEVICE void repeat(Work work) {
  if constexpr (kCount > 0) {
    repeat<kCount - 1>(work);
    work(kCount - 1);
  }
}

// Clears the highest bit that is set, and returns its number.
template <class Unsigned>
HOST_DEVICE int take_highest(Unsigned& bits) {
  const int highest = highest_bit(bits);
  bits ^= Unsigned{1} << highest;
  return highest;
}

HOST_DEVICE double widened(double x, int /*part*/ = 0) { return x; }

}  // namespace lorentz
