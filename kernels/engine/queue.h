// The order of events: a tournament tree over the particles' slots, rebuilt every step.
//
// A key is the bit pattern of the event's time with the slot in its low bits. Due times are
// negative, so the greatest key is the earliest event and the top bit says whether it is due.
// Events less than 2^-30 of a step apart count as simultaneous and go by slot.
#pragma once
#include "../core/number.h"

namespace lorentz {

constexpr Bits kSlotBits = (Bits{1} << 22) - 1;
constexpr Bits kNever = 0;

HOST_DEVICE Bits key_of(double time, Int slot) {
  return (static_cast<Bits>(to_bits(time)) & ~kSlotBits) | static_cast<Bits>(slot);
}

HOST_DEVICE bool is_due(Bits key) { return static_cast<Int>(key) < 0; }

HOST_DEVICE Int slot_of(Bits key) { return static_cast<Int>(key & kSlotBits); }

HOST_DEVICE Bits first_of(Bits a, Bits b) { return a > b ? a : b; }

// Node 1 is the root, node n has the children 2n and 2n + 1, and slot s is node leaves + s.
struct Queue {
  Bits* nodes;
  Int leaves;
};

HOST_DEVICE Queue queue_over(Bits* nodes, Int slots) {
  Int leaves = 2;
  while (leaves < slots) leaves *= 2;
  return {nodes, leaves};
}

HOST_DEVICE Bits next_key(const Queue& queue) { return queue.nodes[1]; }

// Call once the first `slots` leaves are set.
HOST_DEVICE void play_all(const Queue& queue, Int slots) {
  for (Int slot = slots; slot < queue.leaves; ++slot) queue.nodes[queue.leaves + slot] = kNever;
  for (Int node = queue.leaves - 1; node > 0; --node) {
    queue.nodes[node] = first_of(queue.nodes[2 * node], queue.nodes[2 * node + 1]);
  }
}

// Returns the next key.
HOST_DEVICE Bits replace(const Queue& queue, Int slot, Bits key) {
  Bits* const nodes = queue.nodes;
  for (auto node = static_cast<Bits>(queue.leaves + slot); node > 1; node >>= 1) {
    nodes[node] = key;
    key = first_of(key, nodes[node ^ 1]);
  }
  nodes[1] = key;
  return key;
}

}  // namespace lorentz
