// The event queues of a pack of replicas.
//
// A replica's keys lie in nodes of 16. The least of each node is a key of the level
// above, and so on up to the top level, which the pack holds with one replica to a lane. After an
// event, only one node of each level has changed.
#pragma once
#include "../replica/keys.h"
#include "transpose.h"

namespace lorentz {

template <class Real>
class PackQueue {
  using Keys = KeyOf<Real>;
  static constexpr int kLanes = kWidth<Real>;

 public:
  // Empties the queues, and lays out their levels for replicas of up to `capacity` particles.
  void reset(Int capacity) {
    levels_ = 0;
    Int keys = capacity;
    for (int offset = 0; levels_ == 0 || keys > kMostTops; ++levels_) {
      offsets_[levels_] = offset;
      keys = nodes_for(keys);
      offset += static_cast<int>(keys) * kNodeKeys;
    }
    for (Keys& top : tops_) top = kNever;
    for (int& used : tops_of_lane_) used = 0;
  }

  // Empties a lane. Its least key is from then on 0, which is never due, and lies in a spare node.
  void vacate(int lane) {
    for (int level = 0; level < levels_; ++level) rows_[level].set(lane, spare_);
    set_tops(lane, spare_, 1);
  }

  void seat(int lane, Key* memory) {
    for (int level = 0; level < levels_; ++level) rows_[level].set(lane, memory + offsets_[level]);
  }

  // Builds one lane's tree above its first `slots` keys, which must be set. Returns the least key.
  Key play_all(int lane, int slots) {
    for (int level = 0;; ++level) {
      Key* const keys = row(level, lane);
      const int nodes = nodes_for(slots);
      // Pads the last node with kNever. Only level 0 is already padded to a whole pack.
      const int set = level == 0 ? (slots + kPackLanes - 1) & -kPackLanes : slots;
      for (int slot = set; slot < nodes * kNodeKeys; ++slot) keys[slot] = kNever;
      if (level + 1 == levels_) return set_tops(lane, keys, nodes);
      for (int node = 0; node < nodes; ++node) row(level + 1, lane)[node] = least_of(keys, node);
      slots = nodes;
    }
  }

  // Gives a slot of one lane a new key, and returns that lane's least.
  Key replace(int lane, int slot, Key key) {
    for (int level = 0; level < levels_; ++level) {
      row(level, lane)[slot] = key;
      slot >>= kNodeShift;
      key = least_of(row(level, lane), slot);
    }
    set_lane(tops_[slot], lane, key);
    for (int top = 0; top < tops_of_lane_[lane]; ++top) {
      key = lesser(key, lane_of(tops_[top], lane));
    }
    return key;
  }

  // Gives a slot of every lane a new key.
  HOST_DEVICE void put(IntOf<Real> slots, Keys keys, int level = 0) {
    LanePointers<Real> places;
    places.point_into(rows_[level], slots << kKeyShift);
    nodes_.point_into(rows_[level], (slots & -kNodeKeys) << kKeyShift);
    const Spilled<Keys> each = spilled(keys);
    UNROLLED for (int lane = 0; lane < kLanes; ++lane) {
      *reinterpret_cast<Key*>(places(lane)) = each[lane];
    }
  }

  // Updates the levels above the slots that `put` has changed, all but the top one. Returns the
  // keys that rise to there.
  HOST_DEVICE Keys rise(IntOf<Real> slots) {
    Keys keys = least_of_each(nodes_);
    for (int level = 1; __builtin_expect(Int{level < levels_}, 0) != 0; ++level) {
      put(slots >> (kNodeShift * level), keys, level);
      keys = least_of_each(nodes_);
    }
    return keys;
  }

  // Puts the risen keys in the place of the old `least` ones, and returns each lane's new least.
  HOST_DEVICE Keys next_least(Keys least, Keys risen) {
    Keys next = kNever;
    for (Keys* top = tops_; top != tops_ + tops_in_use_; ++top) {
      *top = select(least < *top, *top, risen);
      next = lesser(next, *top);
    }
    return next;
  }

 private:
  static constexpr int kNodeShift = 4;
  static constexpr int kNodeKeys = 1 << kNodeShift;
  static constexpr int kKeyShift = kSingle ? 2 : 3;
  // The most keys in the top level. By measurement, one more level costs less beyond this.
  static constexpr int kMostTops = 24;
  static constexpr int kMostLevels = 5;  // for 2^22 slots

  template <class Count>
  static Count nodes_for(Count keys) {
    return (keys + kNodeKeys - 1) >> kNodeShift;
  }

  // Folds a node's keys into one pack by lane-wise minima, so that some lane holds the least.
  HOST_DEVICE static KeyPack folded(const Key* node) {
    const auto* const packs = reinterpret_cast<const KeyPack*>(node);
    KeyPack least = packs[0];
    UNROLLED for (int n = 1; n < kNodeKeys / kPackLanes; ++n) least = lesser(least, packs[n]);
    return least;
  }

  HOST_DEVICE static Key least_of(const Key* keys, int node) {
    const KeyPack pack = folded(keys + Int{kNodeKeys} * node);
    return lane_of(least_lane_of_each([&](int /*lane*/) LAMBDA_INLINE { return pack; }), 0);
  }

  HOST_DEVICE static Keys least_of_each(const LanePointers<Real>& nodes) {
    Keys least;
    each_pack_of<Real>([&](int pack) LAMBDA_INLINE {
      pack_of(least, pack) = least_lane_of_each([&](int lane) LAMBDA_INLINE {
        return folded(reinterpret_cast<const Key*>(nodes(pack * kPackLanes + lane)));
      });
    });
    return least;
  }

  [[nodiscard]] Key* row(int level, int lane) const {
    return reinterpret_cast<Key*>(rows_[level](lane));
  }

  // Sets one lane's top level from the `nodes` nodes below it, and returns the least key.
  Key set_tops(int lane, const Key* keys, int nodes) {
    Key least = kNever;
    for (int node = 0; node < nodes; ++node) {
      const Key key = least_of(keys, node);
      set_lane(tops_[node], lane, key);
      least = lesser(least, key);
    }
    for (int node = nodes; node < tops_of_lane_[lane]; ++node) set_lane(tops_[node], lane, kNever);
    tops_of_lane_[lane] = nodes;
    tops_in_use_ = 0;
    for (const int used : tops_of_lane_) tops_in_use_ = greater(tops_in_use_, used);
    return least;
  }

  Keys tops_[kMostTops];
  LanePointers<Real> rows_[kMostLevels];
  LanePointers<Real> nodes_;  // the nodes that `put` last wrote to
  alignas(kVectorBytes) Key spare_[kNodeKeys] = {};
  int offsets_[kMostLevels];
  int tops_of_lane_[kLanes];
  int levels_, tops_in_use_;
};

}  // namespace lorentz
