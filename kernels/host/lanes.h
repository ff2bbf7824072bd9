// The host's number types.
#pragma once
#include "bundle.h"

namespace lorentz {

// Between events, one replica's particles lie side by side in a pack.
using RealPack = Pack<Scalar>;
constexpr int kPackLanes = kWidth<RealPack>;

// For events, the replicas do.
using RealLanes = Bundle<RealPack>;
using IntLanes = IntOf<RealLanes>;
using MaskLanes = MaskOf<RealLanes>;
constexpr int kLanes = kWidth<RealLanes>;

// Where packs are not bundled, several take turns instead. Found by measurement.
constexpr int kPacks = kBundled > 1 ? 1 : 4;

HOST_DEVICE void set_bit(unsigned& lanes, int lane, bool is_set) {
  lanes = (lanes & ~(1U << lane)) | (static_cast<unsigned>(is_set) << lane);
}

}  // namespace lorentz
