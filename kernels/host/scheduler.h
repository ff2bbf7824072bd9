// One thread's replicas. Routine events are done for all of them at once, stage by stage, so that
// the processor always has independent work; for anything else a replica steps out on its own.
// When one is done, the next of the batch takes its seat.
#pragma once
#include "lane_pack.h"
#include "../engine/advance.h"

namespace lorentz {

class Scheduler {
 public:
  // `cursor` is the next unclaimed row, shared between threads.
  Scheduler(const Batch& batch, Int* cursor, Int budget)
      : batch_(batch), cursor_(cursor), budget_(budget) {}

  // Fills up to `seats` seats, so that a small batch leaves work for the other threads.
  void run(Int seats) {
    for (int number = 0; number < kSeats; ++number) {
      Lane& seat = seats_[number];
      seat.bench = benches_ + number / kLanes;
      seat.lane = number % kLanes;
      seat.bench->vacate(seat.lane, batch_.points[0]);
      if (number < seats) board(seat);
    }
    for (Int benches = benches_in_use(); aboard_ > benches; benches = benches_in_use()) {
      for (LanePack& bench : benches_) bench.reset_spares();
      do_rounds(benches);
      for (Lane& seat : seats_) {
        if (seat.is_taken && events_left(seat) <= 0) attend(seat);
      }
    }
    // With so few left, one at a time is faster than mostly empty lanes.
    for (Lane& seat : seats_) {
      if (!seat.is_taken) continue;
      pause(seat);
      advance_one(seat.channel, events_left(seat));
    }
    for (Int row = claim(); row < batch_.size; row = claim()) {
      advance_one(channel_of(batch_, row), budget_);
    }
  }

 private:
  // More replicas than 16 crowd each other out of the first-level cache.
  static constexpr int kBenches = kLanes < 8 ? 4 : 2;
  static constexpr int kSeats = kBenches * kLanes;
  static constexpr Int kRoundsAtOnce = 64;

  struct Lane {
    Channel channel;
    Int last_round;    // when its budget runs out
    Int left_at_step;  // of its budget
    LanePack* bench;
    int lane;
    bool is_taken;
  };

  OUT_OF_LINE static void advance_one(const Channel& channel, Int budget) {
    advance_alone<RealLanes>(channel, budget);
  }

  Int claim() { return __atomic_fetch_add(cursor_, 1, __ATOMIC_RELAXED); }

  [[nodiscard]] Int events_left(const Lane& seat) const { return seat.last_round - round_; }

  [[nodiscard]] Int benches_in_use() const {
    Int seats = kSeats;
    while (seats > 0 && !seats_[seats - 1].is_taken) --seats;
    return (seats + kLanes - 1) / kLanes;
  }

  bool begin_step(Lane& seat) {
    double key = kNever;
    if (events_left(seat) <= 0 || !open_step<RealLanes>(seat.channel, key)) return false;
    seat.left_at_step = events_left(seat);
    seat.bench->take_up_step(seat.lane, key);
    return true;
  }

  void pause(const Lane& seat) const {
    seat.bench->put_down_step(seat.lane);
    pause_step(seat.channel, seat.left_at_step - events_left(seat));
  }

  // Seats the next replica that has work to do, if there is one.
  OUT_OF_LINE void board(Lane& seat) {
    aboard_ -= static_cast<Int>(seat.is_taken);
    seat.is_taken = false;
    for (Int row = claim(); row < batch_.size; row = claim()) {
      seat.channel = channel_of(batch_, row);
      seat.last_round = round_ + budget_;
      seat.bench->seat(seat.lane, seat.channel);
      if (!begin_step(seat)) continue;
      seat.is_taken = true;
      ++aboard_;
      return;
    }
    seat.bench->vacate(seat.lane, batch_.points[0]);
  }

  // Works on a seat until its next event is routine or it is empty.
  OUT_OF_LINE void attend(Lane& seat) {
    while (seat.is_taken) {
      const double key = seat.bench->key(seat.lane);
      if (!is_due(key)) {
        seat.bench->put_down_step(seat.lane);
        seat.last_round -= close_step<RealLanes>(seat.channel);
        if (!begin_step(seat)) board(seat);
      } else if (events_left(seat) <= 0) {
        pause(seat);
        board(seat);
      } else if (is_rare(key)) {
        seat.bench->do_rare_event(seat.lane);
        --seat.last_round;
      } else {
        return;
      }
    }
  }

  OUT_OF_LINE void do_rounds(Int benches) {
    LanePack* const end = benches_ + benches;
    for (const Int last = round_ + kRoundsAtOnce; round_ < last; ++round_) {
      for (LanePack* bench = benches_; bench != end; ++bench) {
        for (unsigned lanes = bench->lanes_held_up(); lanes != 0; lanes &= lanes - 1) {
          attend(seats_[(bench - benches_) * kLanes + __builtin_ctz(lanes)]);
        }
        bench->pick();
      }
      for (LanePack* bench = benches_; bench != end; ++bench) bench->arrive();
#pragma GCC unroll 2
      for (int stage = 0; stage < LanePack::kFlightStages; ++stage) {
        for (LanePack* bench = benches_; bench != end; ++bench) bench->fly(stage);
      }
      for (LanePack* bench = benches_; bench != end; ++bench) bench->land();
      for (LanePack* bench = benches_; bench != end; ++bench) bench->replay_all();
      for (LanePack* bench = benches_; bench != end; ++bench) bench->find_next_keys();
    }
  }

  LanePack benches_[kBenches];
  Lane seats_[kSeats]{};
  Batch batch_;
  Int* cursor_;
  Int budget_;
  Int round_ = 0;
  Int aboard_ = 0;
};

}  // namespace lorentz
