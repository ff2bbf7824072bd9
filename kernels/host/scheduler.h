// Schedules one thread's replicas in SIMD lanes. A round does one routine event in every lane at
// once; anything else is done for one replica at a time. When a replica has finished or used its
// budget of events, the next one of the batch takes its lane.
#pragma once
#include "lane_pack.h"
#include "rare_pack.h"
#include "../engine/advance.h"

namespace lorentz {

class Scheduler {
 public:
  // `cursor` is the next unclaimed row, shared between threads.
  Scheduler(const Batch& batch, Int* cursor, int budget)
      : batch_(batch), cursor_(cursor), budget_(budget) {}

  // Claims the remaining replicas and advances them one at a time, without sharing lanes.
  static void run_alone(const Batch& batch, Int* cursor, int budget) {
    for (Int row = claim(cursor); row < batch.size; row = claim(cursor)) {
      advance_one(channel_of(batch, row), budget);
    }
  }

  // Advances replicas until the batch has none left. Fills at most `most` lanes, so that a small
  // batch leaves work for the other threads.
  void run(Int most) {
    for (LanePack& pack : packs_) pack.reset(batch_);
    for (int index = 0; index < kPacks * kLanes; ++index) {
      Lane& lane = lanes_[index];
      lane.pack = packs_ + index / kLanes;
      lane.number = index % kLanes;
      if (index < most) refill(lane);
    }
    while (replicas() > kMostAlone) {
      for (LanePack& pack : packs_) pack.reset_spares();
      do_rounds();
      for (Lane& lane : lanes_) {
        if (is_taken(lane) && events_left(lane) <= 0) attend(lane);
      }
    }
    for (const Lane& lane : lanes_) {
      if (!is_taken(lane)) continue;
      pause(lane);
      advance_one(lane.channel, static_cast<int>(events_left(lane)));
    }
    run_alone(batch_, cursor_, budget_);
  }

 private:
  // With this many replicas or fewer, one at a time is faster than mostly empty lanes.
  static constexpr int kMostAlone = 2;
  static constexpr Int kRoundsAtOnce = 64;

  struct Lane {
    Newcomers<RealPack> newcomers;
    Channel channel;
    LanePack* pack;
    int number;        // the lane's index in its pack
    Int last_round;    // the round in which its budget runs out
    Int left_at_step;  // the budget that was left when it took up its step
  };

  OUT_OF_LINE static void advance_one(const Channel& channel, int budget) {
    advance_alone<RealPack>(channel, {}, budget);
  }

  static bool is_taken(const Lane& lane) {
    return (lane.pack->taken_lanes() >> lane.number & 1) != 0;
  }

  [[nodiscard]] int replicas() const {
    int count = 0;
    for (const LanePack& pack : packs_) count += count_bits(pack.taken_lanes());
    return count;
  }

  // NOLINTNEXTLINE(*-non-const-parameter): the built-in writes to it
  static Int claim(Int* cursor) { return __atomic_fetch_add(cursor, 1, __ATOMIC_RELAXED); }

  [[nodiscard]] Int events_left(const Lane& lane) const { return lane.last_round - round_; }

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
    for (Int row = claim(cursor_); row < batch_.size; row = claim(cursor_)) {
      lane.channel = channel_of(batch_, row);
      lane.newcomers.first = -1;
      lane.last_round = round_ + budget_;
      lane.pack->seat(lane.number, lane.channel);
      if (begin_step(lane)) return;
    }
    lane.pack->vacate(lane.number, channel_of(batch_, 0));
  }

  // Works on a lane until it has an event to do, or is empty.
  OUT_OF_LINE void attend(Lane& lane) {
    while (is_taken(lane)) {
      if (kTracers) lane.pack->probe_if_due(lane.number);
      const Key key = lane.pack->key(lane.number);
      if (!is_due(key)) {
        lane.pack->put_down_step(lane.number);
        close_step<RealPack>(lane.channel, lane.channel.queue);
        lane.last_round -= cost_around_step(lane.channel);
        if (!begin_step(lane)) refill(lane);
      } else if (events_left(lane) <= 0) {
        pause(lane);
        refill(lane);
      } else {
        return;
      }
    }
  }

  // Does the rare events of these lanes, in as few packs as their points allow.
  OUT_OF_LINE void do_rare_events(unsigned waiting) {
    while (waiting != 0) {
      RarePack rare;
      unsigned served = 0;
      for (unsigned left = waiting; left != 0;) {
        const int index = take_highest(left);
        const Lane& lane = lanes_[index];
        if (!rare.takes(lane.channel)) continue;
        rare.add(lane.channel, lane.pack->slot(lane.number));
        served |= 1U << index;
      }
      rare.do_all();
      for (waiting ^= served; served != 0;) {
        const Lane& lane = lanes_[take_highest(served)];
        lane.pack->end_rare_event(lane.number);
      }
    }
  }

  // Does kRoundsAtOnce rounds. Packs take turns at each stage, so the processor can overlap them.
  OUT_OF_LINE void do_rounds() {
    int packs = kPacks;
    while (packs > 1 && packs_[packs - 1].taken_lanes() == 0) --packs;
    const int patience = replicas() * 3 / 4;
    int waited = 0;
    RoutineEvents events[kPacks];
    for (const Int last = round_ + kRoundsAtOnce; round_ < last; ++round_) {
      unsigned stopped = 0;
      unsigned waiting = 0;
      repeat<kPacks>([&](int pack) LAMBDA_INLINE {
        stopped |= packs_[pack].stopped_lanes() << (pack * kLanes);
        waiting |= packs_[pack].waiting_lanes() << (pack * kLanes);
      });
      while (stopped != 0) attend(lanes_[take_highest(stopped)]);
      for (LanePack& pack : packs_) pack.begin_round();
      waited += count_bits(waiting);
      if (waited >= patience) {
        do_rare_events(waiting);
        waited = 0;
      }
      repeat<LanePack::kStages>([&](int stage) LAMBDA_INLINE {
        _Pragma("GCC unroll 1") for (int pack = 0; pack < packs; ++pack) {
          packs_[pack].do_stage(stage, events[pack]);
        }
      });
    }
  }

  LanePack packs_[kPacks];
  Lane lanes_[kPacks * kLanes]{};
  Batch batch_;
  Int* cursor_;
  int budget_;
  Int round_ = 0;
};

}  // namespace lorentz
