// Conditions as vectors, with all ones in the lanes where they hold.
#pragma once
#include "pack.h"

namespace lorentz {

template <int kBytes>
struct Mask {
  using Lanes = Vector<Either<kBytes == 8, Int, int>>;
  Lanes all;

  friend HOST_DEVICE Mask operator&&(Mask a, Mask b) { return {a.all & b.all}; }
  friend HOST_DEVICE Mask operator||(Mask a, Mask b) { return {a.all | b.all}; }
  friend HOST_DEVICE Mask operator!(Mask a) { return {~a.all}; }
};

template <class Element>
HOST_DEVICE Mask<sizeof(Element)> is_less(Pack<Element> a, Pack<Element> b) {
  return {typename Mask<sizeof(Element)>::Lanes(a.all < b.all)};
}

// `value` where the mask holds, and zero elsewhere: cheaper than a select.
template <class Element>
HOST_DEVICE Pack<Element> only_if(Mask<sizeof(Element)> mask, Pack<Element> value) {
  return decltype(value.all)(mask.all & decltype(mask.all)(value.all));
}

}  // namespace lorentz
