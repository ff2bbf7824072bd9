// The host's number types. For the events, each lane holds a different replica. For the work
// between them, the lanes of a pack hold several particles of one replica.
#pragma once
#include "bundle.h"

namespace lorentz {

using RealPack = Pack<Scalar>;
using KeyPack = Either<kSingle, IntOf<RealPack>, RealPack>;
constexpr int kPackLanes = kWidth<RealPack>;

// The type for the events of many replicas. A bundle fits in the registers only if there are 32 of
// them, as with AVX-512, and only for a hop.
using ManyLanes = Either<kVectorBytes == 64 && kFlight == kLattice, Bundle<RealPack>, RealPack>;

// Calls work(n) for each pack of `Real`, which is a pack or a bundle.
template <class Real, class Work>
HOST_DEVICE void each_pack_of(Work work) {
  repeat<kWidth<Real> / kPackLanes>(work);
}

HOST_DEVICE void set_bit(unsigned& lanes, int lane, bool is_set) {
  lanes = (lanes & ~(1U << lane)) | (static_cast<unsigned>(is_set) << lane);
}

}  // namespace lorentz
