// One hardware vector of numbers, and the operations that compilers provide for any processor.
#pragma once
#include <cstddef>

#include "../../core/random.h"

#if defined(__AVX512F__) && defined(__AVX512DQ__)
#define LORENTZ_WIDEST 8
#elif defined(__AVX2__) && defined(__FMA__)
#define LORENTZ_WIDEST 4
#else
#define LORENTZ_WIDEST 2
#endif
#ifndef LORENTZ_LANES
#define LORENTZ_LANES LORENTZ_WIDEST
#endif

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

template <>
inline constexpr int kWidth<RealLanes> = kLanes;

HOST_DEVICE RealLanes operator+(RealLanes a, RealLanes b) { return a.all + b.all; }
HOST_DEVICE RealLanes operator-(RealLanes a, RealLanes b) { return a.all - b.all; }
HOST_DEVICE RealLanes operator*(RealLanes a, RealLanes b) { return a.all * b.all; }
HOST_DEVICE RealLanes operator/(RealLanes a, RealLanes b) { return a.all / b.all; }
HOST_DEVICE RealLanes operator-(RealLanes a) { return -a.all; }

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

HOST_DEVICE IntLanes to_bits(RealLanes a) { return IntVector(a.all); }
HOST_DEVICE RealLanes from_bits(IntLanes a) { return RealVector(a.all); }

template <class Element, class Vector>
HOST_DEVICE Element lane_of(const Pack<Element, Vector>& pack, int lane) {
  return pack.all[lane];
}

template <class Element, class Vector>
HOST_DEVICE void set_lane(Pack<Element, Vector>& pack, int lane, Element value) {
  pack.all[lane] = value;
}

HOST_DEVICE double least_lane(RealLanes pack) {
  double least = pack.all[0];
  UNROLLED for (int lane = 1; lane < kLanes; ++lane) least = lesser(least, pack.all[lane]);
  return least;
}

template <std::size_t kOffset, class Record>
HOST_DEVICE double* fields_of(Record* record) {
  return reinterpret_cast<double*>(reinterpret_cast<char*>(record) + kOffset);
}

}  // namespace lorentz
