// One thread's replicas. Routine events are done for all of them at once, stage by stage, so that
// the processor always has independent work; for anything else a replica steps out on its own.
// When one is done, the next of the batch takes its lane.
#pragma once
#include "lane_pack.h"
#include "../engine/advance.h"

namespace lorentz {

class Scheduler {
 public:
  // `cursor` is the next unclaimed row, shared between threads.
  Scheduler(const Batch& batch, Int* cursor, int budget)
      : batch_(batch), cursor_(cursor), budget_(budget) {}

  // Fills up to `lanes` lanes, so that a small batch leaves work for the other threads.
  void run(Int lanes) {
    for (LanePack& pack : packs_) pack.reset(batch_);
    for (int number = 0; number < kAllLanes; ++number) {
      Lane& lane = lanes_[number];
      lane.pack = packs_ + number / kLanes;
      lane.number = number % kLanes;
      if (number < lanes) refill(lane);
    }
    for (Int packs = packs_in_use(); taken_ > packs; packs = packs_in_use()) {
      for (LanePack& pack : packs_) pack.reset_spares();
      do_rounds(packs);
      for (Lane& lane : lanes_) {
        if (lane.is_taken && events_left(lane) <= 0) attend(lane);
      }
    }
    // With so few left, one at a time is faster than mostly empty lanes.
    for (Lane& lane : lanes_) {
      if (!lane.is_taken) continue;
      pause(lane);
      advance_one(lane.channel, static_cast<int>(events_left(lane)));
    }
    for (Int row = claim(); row < batch_.size; row = claim()) {
      advance_one(channel_of(batch_, row), budget_);
    }
  }

 private:
#ifndef PACKS
#define PACKS (LORENTZ_LANES < 8 ? 4 : 2)
#endif
  // More packs crowd each other out of the first-level cache.
  static constexpr int kPacks = PACKS;
  static constexpr int kAllLanes = kPacks * kLanes;
  static constexpr Int kRoundsAtOnce = 64;

  struct Lane {
    Newcomers<RealLanes> newcomers;
    Channel channel;
    Int last_round;    // when its budget runs out
    Int left_at_step;  // of its budget
    LanePack* pack;
    int number;  // in its pack
    bool is_taken;
  };

  OUT_OF_LINE static void advance_one(const Channel& channel, int budget) {
    advance_alone<RealLanes>(channel, {}, budget);
  }

  Int claim() { return __atomic_fetch_add(cursor_, 1, __ATOMIC_RELAXED); }

  [[nodiscard]] Int events_left(const Lane& lane) const { return lane.last_round - round_; }

  [[nodiscard]] Int packs_in_use() const {
    Int lanes = kAllLanes;
    while (lanes > 0 && !lanes_[lanes - 1].is_taken) --lanes;
    return (lanes + kLanes - 1) / kLanes;
  }

  bool begin_step(Lane& lane) {
    double elapsed = 0;
    if (events_left(lane) <= 0 || !open_step(lane.channel, lane.newcomers, elapsed)) return false;
    lane.left_at_step = events_left(lane);
    lane.pack->take_up_step(lane.number, elapsed);
    return true;
  }

  void pause(const Lane& lane) const {
    lane.pack->put_down_step(lane.number);
    pause_step(lane.channel, lane.left_at_step - events_left(lane));
  }

  // Gives the lane to the next replica that has work to do, if there is one.
  OUT_OF_LINE void refill(Lane& lane) {
    taken_ -= static_cast<Int>(lane.is_taken);
    lane.is_taken = false;
    for (Int row = claim(); row < batch_.size; row = claim()) {
      lane.channel = channel_of(batch_, row);
      lane.newcomers.first = -1;
      lane.last_round = round_ + budget_;
      lane.pack->seat(lane.number, lane.channel);
      if (!begin_step(lane)) continue;
      lane.is_taken = true;
      ++taken_;
      return;
    }
    lane.pack->vacate(lane.number, batch_.points[0]);
  }

  // Works on a lane until its next event is routine or it is empty.
  OUT_OF_LINE void attend(Lane& lane) {
    while (lane.is_taken) {
      const Key key = lane.pack->key(lane.number);
      if (!is_due(key)) {
        lane.pack->put_down_step(lane.number);
        lane.last_round -= close_step<RealLanes>(lane.channel, lane.channel.queue);
        if (!begin_step(lane)) refill(lane);
      } else if (events_left(lane) <= 0) {
        pause(lane);
        refill(lane);
      } else if (is_rare(key)) {
        lane.pack->do_rare_event(lane.number);
        --lane.last_round;
      } else {
        return;
      }
    }
  }

  OUT_OF_LINE void do_rounds(Int packs) {
    LanePack* const end = packs_ + packs;
    for (const Int last = round_ + kRoundsAtOnce; round_ < last; ++round_) {
      for (LanePack* pack = packs_; pack != end; ++pack) {
        for (unsigned lanes = pack->lanes_held_up(); lanes != 0;) {
          attend(lanes_[(pack - packs_) * kLanes + take_highest(lanes)]);
        }
        pack->pick();
      }
      for (LanePack* pack = packs_; pack != end; ++pack) pack->arrive();
#pragma GCC unroll 2
      for (int stage = 0; stage < LanePack::kFlightStages; ++stage) {
        for (LanePack* pack = packs_; pack != end; ++pack) pack->fly(stage);
      }
      for (LanePack* pack = packs_; pack != end; ++pack) pack->find_rivals();
      for (LanePack* pack = packs_; pack != end; ++pack) pack->land();
      for (LanePack* pack = packs_; pack != end; ++pack) pack->find_next_keys();
    }
  }

  LanePack packs_[kPacks];
  Lane lanes_[kAllLanes]{};
  Batch batch_;
  Int* cursor_;
  int budget_;
  Int round_ = 0;
  Int taken_ = 0;
};

}  // namespace lorentz
