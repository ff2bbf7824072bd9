// The order of events: four-way tournaments over the particles' slots, rebuilt every step, whose
// few finalists are compared outright. With few particles on the host, every key is a finalist.
//
// A key is the event's time with the slot in its low bits. Due times are negative, and the least
// key is the next event. Events less than 2^-29 of a step apart count as simultaneous.
// On the host each node is a pack, so that a lane holds a tournament of its own.
#pragma once
#include "../core/number.h"

namespace lorentz {

constexpr Int kSlotBits = (Int{1} << 22) - 1;
constexpr Int kRareBit = Int{1} << 22;  // marks an event that lanes cannot do side by side
constexpr double kNever = kHuge;

template <class Real>
HOST_DEVICE Real key_of(Real time, IntOf<Real> tag) {
  return from_bits((to_bits(time) & ~(kRareBit | kSlotBits)) | tag);
}

template <class Real>
HOST_DEVICE IntOf<Real> slot_of(Real key) {
  return to_bits(key) & kSlotBits;
}

HOST_DEVICE bool is_due(double key) { return key < 0; }

HOST_DEVICE bool is_rare(double key) { return (to_bits(key) & kRareBit) != 0; }

// Found by measurement: a flat comparison wins until it takes too many cache lines.
HOST_DEVICE constexpr Int finalist_groups(int width) {
  if (width == 1) return 1;
  return width < 8 ? 6 : 2;
}

// The finalists are the first nodes. The children of node n start at kFinalists + 4 n.
template <class Real>
constexpr Int kFinalists = 4 * finalist_groups(kWidth<Real>);

template <class Real>
struct EventQueue {
  Real* nodes;
  Int first_leaf;
  Int finalists;  // those in use; the others hold kNever
};

HOST_DEVICE Int groups_of(Int size, Int count) { return (count + size - 1) / size; }

template <class Real>
HOST_DEVICE EventQueue<Real> queue_over(double* memory, Int slots) {
  EventQueue<Real> queue{reinterpret_cast<Real*>(memory), 0, groups_of(kWidth<Real>, slots)};
  while (queue.finalists > kFinalists<Real>) {
    queue.first_leaf = kFinalists<Real> + 4 * queue.first_leaf;
    queue.finalists = groups_of(4, queue.finalists);
  }
  return queue;
}

template <class Real>
HOST_DEVICE double* keys_of(const EventQueue<Real>& queue) {
  return reinterpret_cast<double*>(queue.nodes + queue.first_leaf);
}

template <class Real>
HOST_DEVICE Int parent_of(Int node) {
  return (node - kFinalists<Real>) >> 2;
}

template <class Real>
HOST_DEVICE Real winner_of(const Real* four) {
  return lesser(lesser(lesser(four[0], four[1]), four[2]), four[3]);
}

template <class Real>
HOST_DEVICE void play(const EventQueue<Real>& queue, Int node) {
  queue.nodes[node] = winner_of(queue.nodes + kFinalists<Real> + 4 * node);
}

// Call once the first `slots` keys are set.
template <class Real>
HOST_DEVICE void play_all(const EventQueue<Real>& queue, Int slots) {
  UNROLLED for (int lane = 1; lane < kWidth<Real>; ++lane) keys_of(queue)[slots + lane - 1] =
      kNever;
  Int nodes = groups_of(kWidth<Real>, slots);
  for (Int first = queue.first_leaf; first > 0;) {
    for (; nodes % 4 != 0; ++nodes) queue.nodes[first + nodes] = kNever;
    first = parent_of<Real>(first);
    nodes /= 4;
    for (Int node = first; node < first + nodes; ++node) play(queue, node);
  }
  for (; nodes < kFinalists<Real>; ++nodes) queue.nodes[nodes] = kNever;
}

// Call once the key of `slot` has changed.
template <class Real>
HOST_DEVICE void replay(const EventQueue<Real>& queue, Int slot) {
  Int node = queue.first_leaf + static_cast<Int>(static_cast<Bits>(slot) / kWidth<Real>);
  while (node >= kFinalists<Real>) {
    node = parent_of<Real>(node);
    play(queue, node);
  }
}

template <class Real>
HOST_DEVICE double next_key(const EventQueue<Real>& queue) {
  Real least = winner_of(queue.nodes);
  for (Int node = 4; kFinalists<Real> > 4 && node < queue.finalists; node += 4) {
    least = lesser(least, winner_of(queue.nodes + node));
  }
  return least_lane(least);
}

// Returns the next key.
template <class Real>
HOST_DEVICE double replace(const EventQueue<Real>& queue, Int slot, double key) {
  keys_of(queue)[slot] = key;
  replay(queue, slot);
  return next_key(queue);
}

}  // namespace lorentz
