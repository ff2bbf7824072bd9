// The order of events. A key is an event's time with its particle's slot (its index in the replica)
// in the low bits, so the least key tells both when the next event is and whose. Times count from
// the end of the step, so an event that is due in this step has a negative key.
//
// In double precision a key is the time itself, and events less than 2^-29 of a step apart are
// taken in the order of their slots. In single it is an integer that counts 2^30 ticks to a step,
// of which the slot takes only as many bits as the replica's particles need.
#pragma once
#include "../core/variant.h"

namespace lorentz {

template <class Real>
using KeyOf = Either<kSingle, IntOf<Real>, Real>;
using Key = KeyOf<Scalar>;

// The key of a particle that has no event, and of one whose flight ends in a bath.
constexpr Key kNever = static_cast<Key>(kSingle ? 0x7ffffffe : kHuge<double>);
constexpr Key kLeaving = static_cast<Key>(kSingle ? 0x7fffffff : 2 * kHuge<double>);

// This bit of a key marks a rare event, such as a rebound from a wall; see rare_events.h.
constexpr int kRareBit = kSingle ? 1 : 1 << 22;
constexpr int kSlotShift = kSingle ? 1 : 0;

template <class Real>
struct KeyScale {
  Real ticks;            // ticks per unit of time
  IntOf<Real> tag_bits;  // mask of the bits that hold the slot and kRareBit
};

HOST_DEVICE KeyScale<Scalar> key_scale_for(double step, int slots) {
  if (!kSingle) return {1.0, (1 << 23) - 1};
  return {0x1p30 / Scalar(step), (4 << highest_bit(slots | 1)) - 1};
}

template <class Real>
HOST_DEVICE KeyOf<Real> key_of(const KeyScale<Real>& scale, Real time, IntOf<Real> slot,
                               IntOf<Real> rare_bit = 0) {
  const IntOf<Real> tag = (slot << kSlotShift) | rare_bit;
  if constexpr (kIsSingle<Real>) {
    const Real ticks = greater(lesser(time * scale.ticks, Real(0.0)), Real(-0x1p31));
    return (truncated(ticks) & ~scale.tag_bits) | tag;
  } else {
    return from_bits((to_bits(time) & ~scale.tag_bits) | tag);
  }
}

template <class AnyKey>
HOST_DEVICE auto bits_of_key(AnyKey key) {
  if constexpr (kIsSingle<AnyKey>) {
    return key;
  } else {
    return to_bits(key);
  }
}

template <class Real>
HOST_DEVICE IntOf<Real> slot_of(const KeyScale<Real>& scale, KeyOf<Real> key) {
  return (bits_of_key(key) & scale.tag_bits & ~kRareBit) >> kSlotShift;
}

template <class AnyKey>
HOST_DEVICE auto is_due(AnyKey key) {
  return key < AnyKey(Key{0});
}

template <class AnyKey>
HOST_DEVICE auto is_rare(AnyKey key) {
  return 0 < (bits_of_key(key) & kRareBit);
}

}  // namespace lorentz
