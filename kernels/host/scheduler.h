// Schedules one thread's replicas in SIMD lanes. A round does one routine event in every lane at
// once. A lane that comes to a rare event waits until a few have gathered, and those are then done
// together. When a replica has finished or used its budget of events, the next one of the batch
// takes its lane.
#pragma once
#include "lane_pack.h"
#include "rare_pack.h"
#include "../engine/advance.h"

namespace lorentz {

// A thread's claim to the batch's replicas. `cursor` is the next unclaimed row of all threads.
// NOLINTNEXTLINE(*-non-const-parameter): the built-in writes to it
HOST_DEVICE Int claim_row(Int* cursor) { return __atomic_fetch_add(cursor, 1, __ATOMIC_RELAXED); }

OUT_OF_LINE void advance_without_lanes(const Channel& channel, int budget) {
  advance_alone<RealPack>(channel, {}, budget);
}

// Claims the remaining replicas and advances them one at a time.
HOST_DEVICE void run_without_lanes(const Batch& batch, Int* cursor, int budget) {
  for (Int row = claim_row(cursor); row < batch.size; row = claim_row(cursor)) {
    advance_without_lanes(channel_of(batch, row), budget);
  }
}

// Its kPacks LanePacks take turns, so that the processor can overlap their work.
template <class Real, int kPacks>
class Scheduler {
 public:
  Scheduler(const Batch& batch, Int* cursor, int budget)
      : batch_(batch), cursor_(cursor), budget_(budget) {}

  // Advances replicas until the batch has none left. Fills at most `most` lanes.
  OUT_OF_LINE void run(Int most) {
    for (LanePack<Real>& pack : packs_) pack.reset(batch_);
    for (int index = 0; index < kPacks * kLanes; ++index) {
      Lane& lane = lanes_[index];
      lane.pack = packs_ + index / kLanes;
      lane.number = index % kLanes;
      if (index < most) refill(lane);
    }
    while (replicas() > kMostAlone) {
      for (LanePack<Real>& pack : packs_) pack.reset_spares();
      do_rounds();
      for (Lane& lane : lanes_) {
        if (is_taken(lane) && events_left(lane) <= 0) attend(lane);
      }
    }
    for (const Lane& lane : lanes_) {
      if (!is_taken(lane)) continue;
      pause(lane);
      advance_without_lanes(lane.channel, static_cast<int>(events_left(lane)));
    }
    run_without_lanes(batch_, cursor_, budget_);
  }

 private:
  static constexpr int kLanes = kWidth<Real>;
  static_assert(kPacks * kLanes <= 32, "a set of lanes is kept in the bits of an unsigned");
  // With this many replicas or fewer, one at a time is faster than mostly empty lanes.
  static constexpr int kMostAlone = 2;
  static constexpr Int kRoundsAtOnce = 64;

  struct Lane {
    Newcomers<RealPack> newcomers;
    Channel channel;
    LanePack<Real>* pack;
    int number;        // the lane's index in its pack
    Int last_round;    // the round in which its budget runs out
    Int left_at_step;  // the budget that was left when it took up its step
  };

  static bool is_taken(const Lane& lane) {
    return (lane.pack->taken_lanes() >> lane.number & 1) != 0;
  }

  // A bit for each of all the packs' lanes that `lanes_of` names.
  [[nodiscard]] HOST_DEVICE unsigned all_lanes(unsigned (LanePack<Real>::*lanes_of)() const) const {
    unsigned lanes = 0;
    repeat<kPacks>([&](int n) LAMBDA_INLINE { lanes |= (packs_[n].*lanes_of)() << (n * kLanes); });
    return lanes;
  }

  [[nodiscard]] int replicas() const { return count_bits(all_lanes(&LanePack<Real>::taken_lanes)); }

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
    for (Int row = claim_row(cursor_); row < batch_.size; row = claim_row(cursor_)) {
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
      if (kHooksFlights) lane.pack->stop_if_due(lane.number);
      if (!is_due(lane.pack->key(lane.number))) {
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

  // Sees to the lanes that have no routine event. The rare events are done once they fill a pack,
  // or once their lanes have lost about as much by waiting as a pack of them costs.
  HOST_DEVICE void attend_to(unsigned held) {
    const unsigned waiting = all_lanes(&LanePack<Real>::waiting_lanes);
    for (unsigned stopped = held ^ waiting; stopped != 0;) attend(lanes_[take_highest(stopped)]);
    for (LanePack<Real>& pack : packs_) pack.note_idle_keys();
    waited_ += count_bits(waiting);
    if (waited_ < patience_ && count_bits(waiting) < kPackLanes) return;
    do_rare_events(waiting);
    waited_ = 0;
  }

  OUT_OF_LINE void do_rounds() {
    int packs = kPacks;
    while (packs > 1 && packs_[packs - 1].taken_lanes() == 0) --packs;
    if (kPacks > 1) asm("" : "+r"(packs));  // or g++ unrolls the turns, and doubles the code
    patience_ = lesser(replicas(), 2 * kPackLanes);
    typename LanePack<Real>::Events events[kPacks];
    for (const Int last = round_ + kRoundsAtOnce; round_ < last; ++round_) {
      if (const unsigned held = all_lanes(&LanePack<Real>::lanes_held_up); held != 0) {
        attend_to(held);
      }
      repeat<LanePack<Real>::kStages>([&](int stage) LAMBDA_INLINE {
        _Pragma("GCC unroll 1") for (int pack = 0; pack < packs; ++pack) {
          packs_[pack].do_stage(stage, events[pack]);
        }
      });
    }
  }

  LanePack<Real> packs_[kPacks];
  Lane lanes_[kPacks * kLanes]{};
  Batch batch_;
  Int* cursor_;
  int budget_;
  Int round_ = 0;
  int waited_ = 0, patience_ = 0;  // in rounds, added up over the lanes
};

// Advances the replicas that this thread can claim. It takes its `share` of them at a time at most,
// so that a small batch leaves work for the other threads.
HOST_DEVICE void run_in_lanes(const Batch& batch, Int* cursor, int budget, Int share) {
  constexpr bool kHasBundles = kWidth<ManyLanes> > kPackLanes;
  if (kHasBundles && share <= kPackLanes) {
    return Scheduler<RealPack, 1>(batch, cursor, budget).run(share);
  }
  // By measurement. A second bundle pays only while its replicas fit in the near caches.
  constexpr int kPacks = kVectorBytes < 64 ? 4 : lesser(2, 32 / kWidth<ManyLanes>);
  const int most = kHasBundles && batch.particle_stride > 256 ? kWidth<ManyLanes> : 32;
  Scheduler<ManyLanes, kPacks>(batch, cursor, budget).run(lesser<Int>(share, most));
}

}  // namespace lorentz
