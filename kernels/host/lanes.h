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

using RealLanes = Pack<Scalar>;
using IntLanes = IntOf<RealLanes>;
using MaskLanes = MaskOf<RealLanes>;

constexpr int kLanes = kWidth<RealLanes>;

template <int kBytes>
HOST_DEVICE bool any(Mask<kBytes> mask) {
  return lanes_where(mask) != 0;
}

}  // namespace lorentz
