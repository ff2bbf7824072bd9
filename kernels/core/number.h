// The number types. Physics is written over `Real`, which is `double`, `Single`, or on the host a
// pack of either. A pack is a SIMD vector, and each of the numbers in it is a lane. Every operation
// is correctly rounded, so a number and a pack give the same bits.
#pragma once
#include "single.h"

namespace lorentz {

// `Scalar` is the type of one lane, and `kWidth` the number of lanes. `Wide` is the float64
// counterpart of `Real`, in which all sums are kept.
template <class Real>
struct NumberTraits {
  using Scalar = Real;
  using Wide = double;
  static constexpr int kWidth = 1;
};

template <class Real>
using ScalarOf = typename NumberTraits<Real>::Scalar;
template <class Real>
using WideOf = typename NumberTraits<Real>::Wide;
template <class Real>
using IntOf = decltype(to_bits(Real()));
template <class Real>
using MaskOf = decltype(Real() < 0.0);

template <class Real>
constexpr int kWidth = NumberTraits<Real>::kWidth;
// How many of its wide type it takes to hold all the lanes of a `Real`.
template <class Real>
constexpr int kParts = kWidth<Real> / kWidth<WideOf<Real>>;
template <class Real>
constexpr bool kIsSingle = sizeof(ScalarOf<Real>) == 4;

// kHuge exceeds any time or energy that occurs, and kTiny lies far below any squared speed.
template <class Real>
constexpr double kHuge = kIsSingle<Real> ? 1e30 : 1e300;
template <class Real>
constexpr double kTiny = kIsSingle<Real> ? 1e-30 : 1e-200;

// std::conditional_t, since the kernel uses no C++ library.
template <bool kIsFirst, class First, class Second>
struct Choice {
  using Type = First;
};
template <class First, class Second>
struct Choice<false, First, Second> {
  using Type = Second;
};
template <bool kIsFirst, class First, class Second>
using Either = typename Choice<kIsFirst, First, Second>::Type;

// The operations of a pack, for plain numbers, which thus act as packs of one lane.

template <class T>
HOST_DEVICE T select(bool condition, T yes, T no) {
  return condition ? yes : no;
}
template <class T>
HOST_DEVICE T only_if(bool condition, T value) {
  return condition ? value : T{};
}
template <class T>
HOST_DEVICE constexpr T lesser(T a, T b) {
  return a < b ? a : b;
}
template <class T>
HOST_DEVICE T greater(T a, T b) {
  return b < a ? a : b;
}
HOST_DEVICE bool any(bool condition) { return condition; }
HOST_DEVICE unsigned lanes_where(bool condition) { return static_cast<unsigned>(condition); }

template <class T>
HOST_DEVICE T lane_of(T x, int /*lane*/) {
  return x;
}
template <class T>
HOST_DEVICE void set_lane(T& x, int /*lane*/, T value) {
  x = value;
}
template <class T>
HOST_DEVICE void load_lanes(const T* from, T& x) {
  x = *from;
}
template <class T>
HOST_DEVICE void store_lanes(T* to, T x) {
  *to = x;
}

HOST_DEVICE double interleaved(double a, double b, int half) { return half == 0 ? a : b; }

// A pack's lanes, stored ("spilled") to memory, where they can be read one by one.
template <class T>
struct Spilled {
  ScalarOf<T> lanes[kWidth<T>];

  HOST_DEVICE ScalarOf<T> operator[](int lane) const { return lanes[lane]; }
};

template <class T>
HOST_DEVICE void spill(T x, T* lanes) {
  *lanes = x;
}

template <class T>
HOST_DEVICE Spilled<T> spilled(T x) {
  Spilled<T> each;
  spill(x, each.lanes);
  return each;
}

// A pack in which each lane holds its own index: 0, 1, 2 and so on.
template <class Integer>
HOST_DEVICE Integer lane_numbers() {
  Integer numbers{};
  UNROLLED for (int lane = 0; lane < kWidth<Integer>; ++lane) {
    set_lane(numbers, lane, ScalarOf<Integer>{lane});
  }
  return numbers;
}

// Which lanes hold an item, when a loop over `count` items loads a pack from item `first` on.
template <class Real>
HOST_DEVICE MaskOf<Real> are_below(int first, int count) {
  return lane_numbers<IntOf<Real>>() < (kWidth<Real> == 1 ? 1 : count - first);
}

template <class Real>
HOST_DEVICE IntOf<Real> sign_bit() {
  return to_bits(Real(-0.0));
}

template <class Real>
HOST_DEVICE Real magnitude(Real x) {
  return from_bits(to_bits(x) & ~sign_bit<Real>());
}

// x, negated where `sign` is negative.
template <class Real>
HOST_DEVICE Real flip(Real x, Real sign) {
  return from_bits(to_bits(x) ^ (to_bits(sign) & sign_bit<Real>()));
}

// Adding this to x, where |x| < kRounder / 3, rounds x to a whole number and leaves that integer in
// the low bits of the sum.
template <class Real>
constexpr double kRounder = kIsSingle<Real> ? 0x1.8p23 : 0x1.8p52;

template <class Real>
HOST_DEVICE Real nearest(Real x) {
  return (x + kRounder<Real>)-kRounder<Real>;
}

template <class Real>
HOST_DEVICE IntOf<Real> nearest_int(Real x) {
  return to_bits(x + kRounder<Real>) - to_bits(Real(kRounder<Real>));
}

// Converts an integer to the floating-point type of the same size. It needs |n| < kRounder / 3.
template <class Integer>
HOST_DEVICE auto to_real(Integer n) {
  using Real = decltype(from_bits(n));
  return from_bits(n + to_bits(Real(kRounder<Real>))) - kRounder<Real>;
}

}  // namespace lorentz
