// The event queue of a replica on its own: a four-way tournament over its particles' keys.
//
// Nodes 0 to 3 are the finalists, and node n holds the least of the four from 4 + 4 n on. The keys
// follow the inner nodes without a gap, so that the tree takes 4/3 of their room.
#pragma once
#include "../replica/keys.h"

namespace lorentz {

class Tournament {
 public:
  // The first `near_nodes` nodes, a multiple of four, lie in `near`, which is a GPU's shared
  // memory.
  HOST_DEVICE Tournament(Key* near, int near_nodes, Key* far, int slots)
      : near_(near), far_(far), near_nodes_(near_nodes), inner_(greater(slots - 2, 0) / 3) {}

  // The key of a slot.
  HOST_DEVICE Key& operator[](int slot) const { return *node(inner_ + slot); }

  // Builds the tree above the keys, which must all be set, and returns the least key.
  [[nodiscard]] HOST_DEVICE Key play_all(int slots) const {
    NOT_UNROLLED for (int n = inner_ + slots; n < 4 + 4 * inner_; ++n) * node(n) = kNever;
    NOT_UNROLLED for (int n = inner_ - 1; n >= 0; --n) * node(n) = winner_of(node(4 + 4 * n));
    return winner_of(node(0));
  }

  // Gives a slot a new key, and returns the least.
  [[nodiscard]] HOST_DEVICE Key replace(int slot, Key key) const {
    int n = inner_ + slot;
    NOT_UNROLLED do {
      Key* const four = node(n & ~3);
      four[n & 3] = key;
      key = winner_of(four);
      n = (n >> 2) - 1;
    }
    while (n >= 0);
    return key;
  }

 private:
  // NOLINTNEXTLINE(*NullPointerArithm): n is never negative, so a null `near_` is never chosen
  [[nodiscard]] HOST_DEVICE Key* node(int n) const { return (n < near_nodes_ ? near_ : far_) + n; }

  HOST_DEVICE static Key winner_of(const Key* first) {
    const Key* const four = aligned(first);
    return lesser(lesser(four[0], four[1]), lesser(four[2], four[3]));
  }

  Key* near_;
  Key* far_;
  int near_nodes_, inner_;
};

}  // namespace lorentz
