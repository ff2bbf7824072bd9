// Conditions as vectors, with all ones in the lanes where they hold.
#pragma once
#include "pack.h"

namespace lorentz {

struct MaskLanes {
  IntVector all;
};

// Of lanes that hold 0 or -1.
HOST_DEVICE MaskLanes as_mask(IntLanes flags) { return {flags.all}; }

HOST_DEVICE MaskLanes operator<(RealLanes a, RealLanes b) { return {IntVector(a.all < b.all)}; }
HOST_DEVICE MaskLanes operator<(IntLanes a, IntLanes b) { return {IntVector(a.all < b.all)}; }

HOST_DEVICE MaskLanes operator&&(MaskLanes a, MaskLanes b) { return {a.all & b.all}; }
HOST_DEVICE MaskLanes operator||(MaskLanes a, MaskLanes b) { return {a.all | b.all}; }
HOST_DEVICE MaskLanes operator!(MaskLanes a) { return {~a.all}; }

HOST_DEVICE IntLanes only_if(MaskLanes mask, IntLanes value) { return mask.all & value.all; }

}  // namespace lorentz
