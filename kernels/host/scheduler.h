// One thread's replicas. Routine events are done for all of them at once; for anything else a
// replica steps out on its own. When one is done, the next of the batch takes its lane.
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
    pack_.reset(batch_);
    for (int lane = 0; lane < kLanes && lane < lanes; ++lane) refill(lane);
    while (count_bits(pack_.taken_lanes()) > kMostAlone) {
      pack_.reset_spares();
      do_rounds();
      for (unsigned left = pack_.taken_lanes(); left != 0;) {
        if (const int lane = take_highest(left); events_left(lane) <= 0) attend(lane);
      }
    }
    for (unsigned left = pack_.taken_lanes(); left != 0;) {
      const int lane = take_highest(left);
      pause(lane);
      advance_one(lanes_[lane].channel, static_cast<int>(events_left(lane)));
    }
    for (Int row = claim(); row < batch_.size; row = claim()) {
      advance_one(channel_of(batch_, row), budget_);
    }
  }

 private:
  // Up to so many replicas, one at a time is faster than mostly empty lanes.
  static constexpr int kMostAlone = 2;
  static constexpr Int kRoundsAtOnce = 64;

  struct Lane {
    Newcomers<RealPack> newcomers;
    Channel channel;
    Int last_round;    // when its budget runs out
    Int left_at_step;  // of its budget
  };

  OUT_OF_LINE static void advance_one(const Channel& channel, int budget) {
    advance_alone<RealPack>(channel, {}, budget);
  }

  Int claim() { return __atomic_fetch_add(cursor_, 1, __ATOMIC_RELAXED); }

  [[nodiscard]] Int events_left(int lane) const { return lanes_[lane].last_round - round_; }

  bool begin_step(int lane) {
    Lane& own = lanes_[lane];
    double elapsed = 0;
    if (events_left(lane) <= 0 || !open_step(own.channel, own.newcomers, elapsed)) return false;
    own.left_at_step = events_left(lane);
    pack_.take_up_step(lane, elapsed);
    return true;
  }

  void pause(int lane) const {
    pack_.put_down_step(lane);
    pause_step(lanes_[lane].channel, lanes_[lane].left_at_step - events_left(lane));
  }

  // Gives the lane to the next replica that has work to do, if there is one.
  OUT_OF_LINE void refill(int lane) {
    Lane& own = lanes_[lane];
    for (Int row = claim(); row < batch_.size; row = claim()) {
      own.channel = channel_of(batch_, row);
      own.newcomers.first = -1;
      own.last_round = round_ + budget_;
      pack_.seat(lane, own.channel);
      if (begin_step(lane)) return;
    }
    pack_.vacate(lane, batch_.points[0]);
  }

  // Works on a lane until its next event is routine or it is empty.
  OUT_OF_LINE void attend(int lane) {
    Lane& own = lanes_[lane];
    while ((pack_.taken_lanes() >> lane & 1) != 0) {
      const Key key = pack_.key(lane);
      if (!is_due(key)) {
        pack_.put_down_step(lane);
        own.last_round -= close_step<RealPack>(own.channel, own.channel.queue);
        if (!begin_step(lane)) refill(lane);
      } else if (events_left(lane) <= 0) {
        pause(lane);
        refill(lane);
      } else if (is_rare(key)) {
        pack_.do_rare_event(lane);
        --own.last_round;
      } else {
        return;
      }
    }
  }

  OUT_OF_LINE void do_rounds() {
    for (const Int last = round_ + kRoundsAtOnce; round_ < last; ++round_) {
      for (unsigned lanes = pack_.lanes_held_up(); lanes != 0;) attend(take_highest(lanes));
      pack_.do_routine_events();
    }
  }

  LanePack pack_;
  Lane lanes_[kLanes]{};
  Batch batch_;
  Int* cursor_;
  int budget_;
  Int round_ = 0;
};

}  // namespace lorentz
