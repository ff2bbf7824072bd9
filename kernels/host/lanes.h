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

#ifndef PACKS
#define PACKS 4
#endif
constexpr int kPacks = PACKS;

}  // namespace lorentz
