// The host's number type: one hardware vector, with one replica or one particle to a lane.
#pragma once
#include "simd/pack.h"

#if LORENTZ_LANES == 8 && LORENTZ_WIDEST == 8
#include "simd/avx512.h"
#else
#include "simd/vector_mask.h"
#if LORENTZ_LANES == 4 && LORENTZ_WIDEST >= 4
#include "simd/avx2.h"
#else
#include "simd/portable.h"
#endif
#endif

namespace lorentz {

HOST_DEVICE MaskLanes operator>(RealLanes a, RealLanes b) { return b < a; }

HOST_DEVICE bool any(MaskLanes mask) { return lanes_where(mask) != 0; }

HOST_DEVICE bool lane_of(MaskLanes mask, int lane) { return (lanes_where(mask) >> lane & 1) != 0; }

HOST_DEVICE IntLanes select(MaskLanes mask, IntLanes yes, IntLanes no) {
  return to_bits(select(mask, from_bits(yes), from_bits(no)));
}

// `value` where the mask holds, and zero elsewhere: cheaper than a select.
HOST_DEVICE RealLanes only_if(MaskLanes mask, RealLanes value) {
  return from_bits(only_if(mask, to_bits(value)));
}

}  // namespace lorentz
