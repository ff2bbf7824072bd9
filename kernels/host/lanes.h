// The host's number types. For the events, each lane of a pack holds a different replica. For the
// work between them, the lanes hold several particles of one replica.
#pragma once
#include "simd/simd.h"

namespace lorentz {

using RealPack = Pack<Scalar>;
using IntPack = IntOf<RealPack>;
using MaskPack = MaskOf<RealPack>;
constexpr int kLanes = kWidth<RealPack>;

// The LanePacks of one thread. They take turns, so that the processor has other work at hand while
// it waits for a division, a root or a load. The numbers were found by measurement.
constexpr int kPacks = kVectorBytes == 64 ? 2 : 4;
static_assert(kPacks * kLanes <= 32, "a set of lanes is kept in the bits of an unsigned");

HOST_DEVICE void set_bit(unsigned& lanes, int lane, bool is_set) {
  lanes = (lanes & ~(1U << lane)) | (static_cast<unsigned>(is_set) << lane);
}

}  // namespace lorentz
