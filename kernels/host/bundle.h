// A bundle: two SIMD packs that act as one. Each operation is done on all of them in turn, so
// the processor has independent instructions at hand while it waits for a division, a root or a
// load.
#pragma once
#include "simd/simd.h"

namespace lorentz {

constexpr int kBundled = 2;

// `Part` is a Pack or a Mask.
template <class Part>
struct Bundle;

// Applies `operation` to the first pack of each bundle, then to the second.
template <class Operation, class... Parts>
HOST_DEVICE auto each_pack(Operation operation, const Bundle<Parts>&... bundles) {
  Bundle<decltype(operation(bundles.packs[0]...))> result;
  repeat<kBundled>([&](int n) LAMBDA_INLINE { result.packs[n] = operation(bundles.packs[n]...); });
  return result;
}

#define LORENTZ_EACH_PACK(expression, ...) \
  each_pack([&](auto... x) LAMBDA_INLINE { return expression; }, __VA_ARGS__)

template <class Part>
struct Bundle {
  Part packs[kBundled];

  Bundle() = default;
  HOST_DEVICE Bundle(const Bundle& other) { *this = other; }
  HOST_DEVICE Bundle& operator=(const Bundle& other) {  // NOLINT(*-unhandled-self-assignment)
    repeat<kBundled>([&](int n) LAMBDA_INLINE { packs[n] = other.packs[n]; });
    return *this;
  }
  template <class Number, class = decltype(converts_to<Part>(Number{}))>
  HOST_DEVICE Bundle(Number value) {  // NOLINT(*-explicit-constructor, *-member-init)
    repeat<kBundled>([&](int n) LAMBDA_INLINE { packs[n] = value; });
  }

  friend HOST_DEVICE Bundle operator+(Bundle a, Bundle b) {
    return LORENTZ_EACH_PACK((x + ...), a, b);
  }
  friend HOST_DEVICE Bundle operator-(Bundle a, Bundle b) {
    return LORENTZ_EACH_PACK((x - ...), a, b);
  }
  friend HOST_DEVICE Bundle operator*(Bundle a, Bundle b) {
    return LORENTZ_EACH_PACK((x * ...), a, b);
  }
  friend HOST_DEVICE Bundle operator/(Bundle a, Bundle b) {
    return LORENTZ_EACH_PACK((x / ...), a, b);
  }
  friend HOST_DEVICE Bundle operator&(Bundle a, Bundle b) {
    return LORENTZ_EACH_PACK((x & ...), a, b);
  }
  friend HOST_DEVICE Bundle operator|(Bundle a, Bundle b) {
    return LORENTZ_EACH_PACK((x | ...), a, b);
  }
  friend HOST_DEVICE Bundle operator^(Bundle a, Bundle b) {
    return LORENTZ_EACH_PACK((x ^ ...), a, b);
  }
  friend HOST_DEVICE Bundle operator&&(Bundle a, Bundle b) {
    return LORENTZ_EACH_PACK((x && ...), a, b);
  }
  friend HOST_DEVICE Bundle operator||(Bundle a, Bundle b) {
    return LORENTZ_EACH_PACK((x || ...), a, b);
  }
  friend HOST_DEVICE auto operator<(Bundle a, Bundle b) {
    return LORENTZ_EACH_PACK((x < ...), a, b);
  }
  friend HOST_DEVICE auto operator>(Bundle a, Bundle b) { return b < a; }
  friend HOST_DEVICE Bundle operator-(Bundle a) { return LORENTZ_EACH_PACK((-x, ...), a); }
  friend HOST_DEVICE Bundle operator~(Bundle a) { return LORENTZ_EACH_PACK((~x, ...), a); }
  friend HOST_DEVICE Bundle operator!(Bundle a) { return LORENTZ_EACH_PACK((!x, ...), a); }
  friend HOST_DEVICE Bundle operator<<(Bundle a, int bits) {
    return LORENTZ_EACH_PACK(((x << bits), ...), a);
  }
  friend HOST_DEVICE Bundle operator>>(Bundle a, int bits) {
    return LORENTZ_EACH_PACK(((x >> bits), ...), a);
  }

  friend HOST_DEVICE Bundle lesser(Bundle a, Bundle b) {
    return LORENTZ_EACH_PACK(lesser(x...), a, b);
  }
  friend HOST_DEVICE Bundle greater(Bundle a, Bundle b) {
    return LORENTZ_EACH_PACK(greater(x...), a, b);
  }
  friend HOST_DEVICE Bundle root(Bundle a) { return LORENTZ_EACH_PACK(root(x...), a); }
  friend HOST_DEVICE Bundle fused(Bundle a, Bundle b, Bundle c) {
    return LORENTZ_EACH_PACK(fused(x...), a, b, c);
  }
  friend HOST_DEVICE auto to_bits(Bundle a) { return LORENTZ_EACH_PACK(to_bits(x...), a); }
  friend HOST_DEVICE auto from_bits(Bundle a) { return LORENTZ_EACH_PACK(from_bits(x...), a); }
  friend HOST_DEVICE auto truncated(Bundle a) { return LORENTZ_EACH_PACK(truncated(x...), a); }
};

template <class Element>
struct NumberTraits<Bundle<Pack<Element>>> : NumberTraits<Pack<Element>> {
  static constexpr int kWidth = kBundled * NumberTraits<Pack<Element>>::kWidth;
};

template <int kBytes, class Part>
HOST_DEVICE Bundle<Part> select(Bundle<Mask<kBytes>> mask, Bundle<Part> yes, Bundle<Part> no) {
  return LORENTZ_EACH_PACK(select(x...), mask, yes, no);
}

template <int kBytes, class Part>
HOST_DEVICE Bundle<Part> only_if(Bundle<Mask<kBytes>> mask, Bundle<Part> value) {
  return LORENTZ_EACH_PACK(only_if(x...), mask, value);
}

HOST_DEVICE Bundle<Pack<Int>> word_product(Bundle<Pack<Int>> a, Bundle<Pack<Int>> b) {
  return LORENTZ_EACH_PACK(word_product(x...), a, b);
}

HOST_DEVICE Bundle<Pack<Int>> high_word(Bundle<Pack<Int>> a) {
  return LORENTZ_EACH_PACK(high_word(x...), a);
}

#undef LORENTZ_EACH_PACK

template <int kBytes>
HOST_DEVICE unsigned lanes_where(Bundle<Mask<kBytes>> mask) {
  unsigned lanes = 0;
  repeat<kBundled>([&](int n) LAMBDA_INLINE {
    lanes |= lanes_where(mask.packs[n]) << (n * kVectorBytes / kBytes);
  });
  return lanes;
}

template <int kBytes>
HOST_DEVICE bool any(Bundle<Mask<kBytes>> mask) {
  Mask<kBytes> either = mask.packs[0];
  repeat<kBundled - 1>([&](int n) LAMBDA_INLINE { either = either || mask.packs[n + 1]; });
  return any(either);
}

template <class Part>
HOST_DEVICE auto widened(Bundle<Part> a, int part) {
  return widened(a.packs[part / kParts<Part>], part % kParts<Part>);
}

template <int kBytes>
HOST_DEVICE Mask<8> widened_mask(Bundle<Mask<kBytes>> mask, int part) {
  return widened_mask(mask.packs[part * kBytes / 8], part % (8 / kBytes));
}

// The packs of a bundle. A pack by itself acts as a bundle of one.
template <class Element>
HOST_DEVICE Pack<Element>& pack_of(Bundle<Pack<Element>>& bundle, int n) {
  return bundle.packs[n];
}
template <class Element>
HOST_DEVICE Pack<Element>& pack_of(Pack<Element>& pack, int /*n*/) {
  return pack;
}

template <class Part>
HOST_DEVICE ScalarOf<Part> lane_of(const Bundle<Part>& bundle, int lane) {
  return lane_of(bundle.packs[unsigned(lane) / kWidth<Part>], unsigned(lane) % kWidth<Part>);
}

template <class Part>
HOST_DEVICE void set_lane(Bundle<Part>& bundle, int lane, ScalarOf<Part> value) {
  set_lane(bundle.packs[unsigned(lane) / kWidth<Part>], unsigned(lane) % kWidth<Part>, value);
}

template <class Part>
HOST_DEVICE void spill(Bundle<Part> bundle, ScalarOf<Part>* lanes) {
  repeat<kBundled>([&](int n) LAMBDA_INLINE { spill(bundle.packs[n], lanes + n * kWidth<Part>); });
}

}  // namespace lorentz
