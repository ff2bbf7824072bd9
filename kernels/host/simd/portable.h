// The operations on packs, for any processor. Compilers vectorise these loops where they can.
#pragma once
#include "vector_mask.h"

namespace lorentz {

template <class Element, class Function>
HOST_DEVICE Pack<Element> each_lane(Function function) {
  Pack<Element> result{};
  UNROLLED for (int lane = 0; lane < kWidth<Pack<Element>>; ++lane) {
    set_lane<Element>(result, lane, function(lane));
  }
  return result;
}

template <class Element>
HOST_DEVICE Pack<Element> select(Mask<sizeof(Element)> mask, Pack<Element> yes, Pack<Element> no) {
  using Lanes = decltype(mask.all);
  return decltype(yes.all)((mask.all & Lanes(yes.all)) | (~mask.all & Lanes(no.all)));
}
template <class Element>
HOST_DEVICE Pack<Element> lesser(Pack<Element> a, Pack<Element> b) {
  return select(a < b, a, b);
}
template <class Element>
HOST_DEVICE Pack<Element> greater(Pack<Element> a, Pack<Element> b) {
  return select(b < a, a, b);
}
template <class Element>
HOST_DEVICE Pack<Element> root(Pack<Element> a) {
  return each_lane<Element>([&](int lane) { return root(lane_of(a, lane)); });
}
template <class Element>
HOST_DEVICE Pack<Element> fused(Pack<Element> a, Pack<Element> b, Pack<Element> c) {
  return each_lane<Element>(
      [&](int lane) { return fused(lane_of(a, lane), lane_of(b, lane), lane_of(c, lane)); });
}
HOST_DEVICE Pack<Int> word_product(Pack<Int> a, Pack<Int> b) {
  return each_lane<Int>([&](int lane) { return word_product(a.all[lane], b.all[lane]); });
}

HOST_DEVICE Pack<int> truncated(Pack<Single> a) {
  return each_lane<int>([&](int lane) { return truncated(lane_of(a, lane)); });
}
HOST_DEVICE Pack<Single> converted(Pack<int> a) {
  return each_lane<Single>([&](int lane) { return converted(lane_of(a, lane)); });
}

// The mask as an integer, with one bit for each lane.
template <int kBytes>
HOST_DEVICE unsigned lanes_where(Mask<kBytes> mask) {
  unsigned lanes = 0;
  for (int lane = 0; lane < kVectorBytes / kBytes; ++lane) lanes |= mask.all[lane] & (1U << lane);
  return lanes;
}

// The first or the second half of the lanes, in elements of twice the size.
HOST_DEVICE Pack<double> widened(Pack<Single> a, int part) {
  return each_lane<double>([&](int lane) { return double{a.all[part * LORENTZ_LANES + lane]}; });
}
HOST_DEVICE Pack<Int> widened(Pack<int> a, int part) {
  return each_lane<Int>([&](int lane) { return a.all[part * LORENTZ_LANES + lane]; });
}

HOST_DEVICE Pack<int> low_words(Pack<Int> first, Pack<Int> second) {
  return each_lane<int>([&](int lane) {
    return static_cast<int>((lane < LORENTZ_LANES ? first : second).all[lane % LORENTZ_LANES]);
  });
}

// Interleaves a and b within each 16-byte chunk: their first halves, or with `half` 1 the second.
template <class Element>
HOST_DEVICE Pack<Element> interleaved(Pack<Element> a, Pack<Element> b, int half) {
  constexpr int kEach = 16 / sizeof(Element);
  return each_lane<Element>([&](int lane) {
    const int within = lane % kEach;
    return lane_of(within % 2 == 0 ? a : b, lane - within + (half * kEach + within) / 2);
  });
}

// The even chunks of a and then of b if `parity` is 0, and else the odd ones.
template <class Element>
HOST_DEVICE Pack<Element> alternate_chunks(Pack<Element> a, Pack<Element> b, int parity) {
  constexpr int kEach = 16 / sizeof(Element);
  return each_lane<Element>([&](int lane) {
    const int chunk = 2 * (lane / kEach) + parity;
    return lane_of(chunk < kChunks ? a : b, chunk % kChunks * kEach + lane % kEach);
  });
}

// Loads a pack from scattered 16-byte chunks. `place(n)` is the address of chunk n.
template <class Places>
HOST_DEVICE void load_chunks(Places place, Pack<double>& chunks) {
  UNROLLED for (int n = 0; n < kChunks; ++n) {
    __builtin_memcpy(reinterpret_cast<char*>(&chunks) + Int{16} * n, place(n), 16);
  }
}

template <class Places>
HOST_DEVICE void store_chunks(Places place, Pack<double> chunks) {
  UNROLLED for (int n = 0; n < kChunks; ++n) {
    __builtin_memcpy(place(n), reinterpret_cast<char*>(&chunks) + Int{16} * n, 16);
  }
}

// The same for two chunks at each place, one after the other.
template <class Places>
HOST_DEVICE void load_chunks(Places place, Pack<double>& first, Pack<double>& second) {
  load_chunks(place, first);
  load_chunks([&](int n) LAMBDA_INLINE { return place(n) + 2; }, second);
}

template <class Places>
HOST_DEVICE void store_chunks(Places place, Pack<double> first, Pack<double> second) {
  store_chunks(place, first);
  store_chunks([&](int n) LAMBDA_INLINE { return place(n) + 2; }, second);
}

}  // namespace lorentz
