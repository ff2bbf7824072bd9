// Packs, with the operations of the widest instruction set that the processor has.
#pragma once
#include "pack.h"

#if LORENTZ_LANES == 8 && LORENTZ_WIDEST == 8
#include "avx512.h"
#else
#include "vector_mask.h"
#if LORENTZ_LANES == 4 && LORENTZ_WIDEST >= 4
#include "avx2.h"
#else
#include "portable.h"
#endif
#endif

namespace lorentz {

template <int kBytes>
HOST_DEVICE bool any(Mask<kBytes> mask) {
  return lanes_where(mask) != 0;
}

// The mask for the lanes that `widened` gives.
HOST_DEVICE Mask<8> widened_mask(Mask<8> mask, int /*part*/) { return mask; }
HOST_DEVICE Mask<8> widened_mask(Mask<4> mask, int part) {
#if LORENTZ_LANES == 8 && LORENTZ_WIDEST == 8
  return {static_cast<__mmask8>(mask.all >> (8 * part))};
#else
  return {widened(Pack<int>(mask.all), part).all};
#endif
}

// Stores a pack to memory, from where each lane can be read with a load and no shuffle. It is
// stored in pieces of 32 bytes at most, since Intel's processors do not forward the upper half of a
// larger store to a load.
template <class Element>
HOST_DEVICE void spill(Pack<Element> pack, Element* lanes) {
#if LORENTZ_LANES == 8 && LORENTZ_WIDEST == 8
  auto* const halves = reinterpret_cast<float*>(lanes);
  _mm256_storeu_ps(halves, half_of(__m512(pack.all), 0));
  _mm256_storeu_ps(halves + 8, half_of(__m512(pack.all), 1));
#else
  store_lanes(lanes, pack);
#endif
  asm("" : "+m"(*reinterpret_cast<Element(*)[kWidth<Pack<Element>>]>(lanes)));
}

}  // namespace lorentz
