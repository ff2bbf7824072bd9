// The host's number types.
#pragma once
#include "bundle.h"

namespace lorentz {

// For the work between events, the lanes of a pack hold several particles of one replica.
using RealPack = Pack<Scalar>;
constexpr int kPackLanes = kWidth<RealPack>;

// For the events, each lane holds a different replica.
using RealLanes = Bundle<RealPack>;
using IntLanes = IntOf<RealLanes>;
using MaskLanes = MaskOf<RealLanes>;
constexpr int kLanes = kWidth<RealLanes>;

// The LanePacks of one thread. Without bundles, several take turns instead, so that the processor
// can overlap them. The number was found by measurement.
constexpr int kPacks = kBundled > 1 ? 1 : 4;

HOST_DEVICE void set_bit(unsigned& lanes, int lane, bool is_set) {
  lanes = (lanes & ~(1U << lane)) | (static_cast<unsigned>(is_set) << lane);
}

}  // namespace lorentz
