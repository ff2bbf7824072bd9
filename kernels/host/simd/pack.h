// A pack: one SIMD vector of numbers, with the operations that compilers provide for any processor.
#pragma once
#include "../../core/random.h"
#include "../../core/variant.h"

// The width of the processor's widest vector, in lanes of 8 bytes.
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

constexpr int kVectorBytes = 8 * LORENTZ_LANES;

template <class Raw, int kBytes = kVectorBytes>
struct VectorType {
  typedef Raw Type __attribute__((vector_size(kBytes)));  // NOLINT(*-use-using): g++ needs it
};
template <class Raw, int kBytes = kVectorBytes>
using Vector = typename VectorType<Raw, kBytes>::Type;

// A truth value for each lane of `kBytes` bytes. Each instruction set defines its own form.
template <int kBytes>
struct Mask;

// The compiler's own type for each element of a pack. These are only declared, for `decltype`: the
// kernel does without the C++ library, which Zig would take over a minute to build.
template <class Element>
Element raw_of(Element);
float raw_of(Single);
template <class Element>
void converts_to(Element);

// A SIMD vector of `Element`, which is double, Single, Int or int.
template <class Element>
struct Pack {
  using Raw = decltype(raw_of(Element{}));
  using Condition = Mask<sizeof(Element)>;

  Vector<Raw> all;

  Pack() = default;
  // With the default copy, g++ moves structs of packs in small pieces, and the next load waits.
  // NOLINTBEGIN(*-use-equals-default, *-unhandled-self-assignment)
  HOST_DEVICE Pack(const Pack& other) : all(other.all) {}
  HOST_DEVICE Pack& operator=(const Pack& other) {
    all = other.all;
    return *this;
  }
  // NOLINTEND(*-use-equals-default, *-unhandled-self-assignment)
  // NOLINTBEGIN(*-explicit-constructor): a pack stands wherever a number does
  HOST_DEVICE Pack(Vector<Raw> lanes) : all(lanes) {}
  template <class Number, class = decltype(converts_to<Element>(Number{}))>
  HOST_DEVICE Pack(Number value) : all(static_cast<Raw>(value) - Vector<Raw>{}) {}
  // NOLINTEND(*-explicit-constructor)

  friend HOST_DEVICE Pack operator+(Pack a, Pack b) { return a.all + b.all; }
  friend HOST_DEVICE Pack operator-(Pack a, Pack b) { return a.all - b.all; }
  friend HOST_DEVICE Pack operator*(Pack a, Pack b) { return a.all * b.all; }
  friend HOST_DEVICE Pack operator/(Pack a, Pack b) { return a.all / b.all; }
  friend HOST_DEVICE Pack operator-(Pack a) { return -a.all; }
  friend HOST_DEVICE Condition operator<(Pack a, Pack b) { return is_less(a, b); }
  friend HOST_DEVICE Condition operator>(Pack a, Pack b) { return is_less(b, a); }

  friend HOST_DEVICE Pack operator&(Pack a, Pack b) { return a.all & b.all; }
  friend HOST_DEVICE Pack operator|(Pack a, Pack b) { return a.all | b.all; }
  friend HOST_DEVICE Pack operator^(Pack a, Pack b) { return a.all ^ b.all; }
  friend HOST_DEVICE Pack operator~(Pack a) { return ~a.all; }
  friend HOST_DEVICE Pack operator>>(Pack a, int bits) { return a.all >> bits; }
  friend HOST_DEVICE Pack operator<<(Pack a, int bits) {
    return Vector<Raw>(Vector<Either<sizeof(Raw) == 8, Bits, unsigned>>(a.all) << bits);
  }
};

template <class Element>
struct NumberTraits<Pack<Element>> {
  using Scalar = Element;
  using Wide = Pack<double>;
  static constexpr int kWidth = kVectorBytes / sizeof(Element);
};

// The same bits, read as other elements.
template <class To, class From>
HOST_DEVICE Pack<To> recast(Pack<From> a) {
  return Vector<typename Pack<To>::Raw>(a.all);
}

HOST_DEVICE Pack<Int> to_bits(Pack<double> a) { return recast<Int>(a); }
HOST_DEVICE Pack<int> to_bits(Pack<Single> a) { return recast<int>(a); }
HOST_DEVICE Pack<double> from_bits(Pack<Int> a) { return recast<double>(a); }
HOST_DEVICE Pack<Single> from_bits(Pack<int> a) { return recast<Single>(a); }

HOST_DEVICE Pack<Int> high_word(Pack<Int> a) { return Vector<Int>(Vector<Bits>(a.all) >> 32); }

template <class Element>
HOST_DEVICE Pack<Element> widened(Pack<Element> a, int /*part*/) {
  static_assert(sizeof(Element) == 8);
  return a;
}

template <class Element>
HOST_DEVICE Element lane_of(const Pack<Element>& pack, int lane) {
  return pack.all[lane];
}

template <class Element>
HOST_DEVICE void set_lane(Pack<Element>& pack, int lane, Element value) {
  pack.all[lane] = static_cast<typename Pack<Element>::Raw>(value);
}

template <class Element>
HOST_DEVICE void load_lanes(const Element* from, Pack<Element>& pack) {
  __builtin_memcpy(&pack.all, from, sizeof pack);
}

template <class Element>
HOST_DEVICE void store_lanes(Element* to, Pack<Element> pack) {
  __builtin_memcpy(to, &pack.all, sizeof pack);
}

// Records are read and written in chunks of 16 bytes, of which a vector holds this many.
constexpr int kChunks = kVectorBytes / 16;

}  // namespace lorentz
