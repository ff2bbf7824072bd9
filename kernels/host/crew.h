// Replicas side by side in SIMD lanes. Routine events are done for all lanes at once; for anything
// else a lane steps out on its own. A lane whose replica is done takes the next from the batch.
#pragma once
#include "../engine/advance.h"
#include "transpose.h"

namespace lorentz {

class Crew {
 public:
  // `cursor` is the next unclaimed row, shared between threads.
  Crew(const Batch& batch, Int* cursor, Int budget)
      : batch_(batch), cursor_(cursor), budget_(budget) {}

  // Uses up to `lanes` lanes, so that a small batch leaves work for the other threads.
  void run(Int lanes) {
    for (int lane = 0; lane < kLanes; ++lane) {
      set_course(lane, course_of(batch_.points[0], 1.0));
      if (lane < lanes) board(lane);
    }
    while (aboard_ > kFewestAboard) {
      for (int lane = 0; lane < kLanes; ++lane) pick_event(lane);
      do_events();
      for (int lane = 0; lane < kLanes; ++lane) reschedule(lane);
    }
    for (int lane = 0; lane < kLanes; ++lane) {
      if (seats_[lane].is_taken) finish_alone(lane);
    }
    for (Int row = claim(); row < batch_.size; row = claim()) {
      advance_one(channel_of(batch_, row), budget_);
    }
  }

 private:
  // With so few replicas left, scalar code is faster than mostly empty lanes.
  static constexpr int kFewestAboard = kLanes / 4;

  struct Seat {
    Channel channel;
    Queue queue;
    Bits key;
    Int budget, budget_at_step, sites;
    bool is_taken, wall_events;
  };

  OUT_OF_LINE static void advance_one(const Channel& channel, Int budget) {
    advance_alone<RealLanes>(channel, budget);
  }

  Int claim() { return __atomic_fetch_add(cursor_, 1, __ATOMIC_RELAXED); }

  void set_course(int lane, const Course<double>& course) {
    set_lane(course_.spacing, lane, course.spacing);
    set_lane(course_.pitch, lane, course.pitch);
    set_lane(course_.columns, lane, course.columns);
    set_lane(course_.margin, lane, course.margin);
    set_lane(course_.reach, lane, course.reach);
    set_lane(course_.sites, lane, course.sites);
    set_lane(course_.period, lane, course.period);
    set_lane(course_.mass, lane, course.mass);
    set_lane(course_.force, lane, course.force);
    set_lane(course_.acceleration, lane, course.acceleration);
    set_lane(course_.cyclotron, lane, course.cyclotron);
  }

  void put_ledger_away(int lane) {
    store_ledger(*seats_[lane].channel.replica,
                 {lane_of(ledger_.flow, lane), lane_of(ledger_.collisions, lane)});
  }

  bool begin_step(int lane) {
    Seat& seat = seats_[lane];
    if (seat.budget <= 0 || !open_step<RealLanes>(seat.channel)) return false;
    seat.queue = queue_of(seat.channel);
    seat.key = next_key(seat.queue);
    seat.budget_at_step = seat.budget;
    const Ledger<double> ledger = load_ledger(*seat.channel.replica);
    set_lane(ledger_.flow.particles, lane, ledger.flow.particles);
    set_lane(ledger_.flow.energy, lane, ledger.flow.energy);
    set_lane(ledger_.collisions, lane, ledger.collisions);
    return true;
  }

  // Seats the next replica that has work to do, if there is one.
  OUT_OF_LINE void board(int lane) {
    Seat& seat = seats_[lane];
    aboard_ -= static_cast<int>(seat.is_taken);
    seat = {};
    for (Int row = claim(); row < batch_.size; row = claim()) {
      seat.channel = channel_of(batch_, row);
      seat.budget = budget_;
      if (!begin_step(lane)) continue;
      seat.is_taken = true;
      seat.sites = 4 * seat.channel.point->columns;
      seat.wall_events = has_wall_events(*seat.channel.point);
      set_course(lane, course_for(seat.channel, 0));
      set_lane(magnetic_, lane, seat.channel.point->magnetic);
      ++aboard_;
      return;
    }
  }

  void finish_alone(int lane) {
    const Seat& seat = seats_[lane];
    put_ledger_away(lane);
    pause_step(seat.channel, seat.budget_at_step - seat.budget);
    advance_one(seat.channel, seat.budget);
  }

  static bool has_routine_event(const Seat& seat) {
    return is_due(seat.key) && seat.budget > 0 &&
           is_routine(seat.channel.particles[slot_of(seat.key)].goal);
  }

  // Works on a lane until its next event is routine or its seat is empty.
  OUT_OF_LINE void attend(int lane) {
    Seat& seat = seats_[lane];
    while (seat.is_taken && !has_routine_event(seat)) {
      if (!is_due(seat.key)) {
        put_ledger_away(lane);
        seat.budget -= close_step(seat.channel);
        if (!begin_step(lane)) board(lane);
      } else if (seat.budget <= 0) {
        put_ledger_away(lane);
        pause_step(seat.channel, seat.budget_at_step - seat.budget);
        board(lane);
      } else {
        const Int slot = slot_of(seat.key);
        seat.key = replace(seat.queue, slot, do_rare_event(seat.channel, slot));
        --seat.budget;
      }
    }
  }

  HOST_DEVICE void pick_event(int lane) {
    const Seat& seat = seats_[lane];
    if (__builtin_expect(!has_routine_event(seat), 0)) {
      if (seat.is_taken) attend(lane);
      if (!seat.is_taken) {
        // An empty lane repeats one harmless collision.
        spare_particle_ = {-1, 0, 1, 0, 0, 0, kDisc, 0, 0};
        spare_disc_ = {0, 1};
        particles_[lane] = &spare_particle_;
        discs_[lane] = &spare_disc_;
        return;
      }
    }
    Particle* particle = seat.channel.particles + slot_of(seat.key);
    const bool at_disc = kFlight == kLattice || particle->goal == kDisc;
    particles_[lane] = particle;
    discs_[lane] = at_disc ? seat.channel.discs + (particle->site >> 1) : &spare_disc_;
    if (kFlight != kLattice) set_lane(goals_, lane, Int{particle->goal});
    if (kMixture) set_lane(course_.mass, lane, seat.channel.point->mass[particle->species]);
  }

  HOST_DEVICE void do_events() {
    const Vec2<RealLanes> time_and_site = gather_pair<offsetof(Particle, time)>(particles_);
    Mover<RealLanes> mover{gather_pair<offsetof(Particle, x)>(particles_),
                           gather_pair<offsetof(Particle, vx)>(particles_), time_and_site.x,
                           to_bits(time_and_site.y)};
    Vec2<RealLanes> spin_and_eta = gather_pair<offsetof(Disc, spin)>(discs_);
    if (kMixture) {
      set_mass(course_, course_.mass, magnetic_);
      own_flow_ = {};
    }
    arrive(course_, goals_ < Int{kWaypoint}, spin_and_eta.y, spin_and_eta.x, mover,
           ledger_.collisions);
    scatter_pair<offsetof(Disc, spin)>(discs_, spin_and_eta);
    const IntLanes goals = depart(course_, mover, kMixture ? own_flow_ : ledger_.flow);
    if (kFlight != kLattice) goals_ = goals;
    scatter_pair<offsetof(Particle, x)>(particles_, mover.position);
    scatter_pair<offsetof(Particle, vx)>(particles_, mover.velocity);
    scatter_pair<offsetof(Particle, time)>(particles_, {mover.time, from_bits(mover.site)});
  }

  HOST_DEVICE void reschedule(int lane) {
    Seat& seat = seats_[lane];
    if (!seat.is_taken) return;
    Particle& particle = *particles_[lane];
    if (kFlight != kLattice) particle.goal = static_cast<int>(lane_of(goals_, lane));
    if (kMixture) book_flow(seat.channel, particle.species, lane_of(own_flow_, lane));
    const Int slot = slot_of(seat.key);
    seat.key = replace(seat.queue, slot,
                       key_after_departure(seat.channel, slot, seat.sites, seat.wall_events));
    --seat.budget;
  }

  Course<RealLanes> course_{};
  Ledger<RealLanes> ledger_{};
  Flow<RealLanes> own_flow_{};
  RealLanes magnetic_{};
  IntLanes goals_{};
  Particle* particles_[kLanes]{};
  Disc* discs_[kLanes]{};
  Seat seats_[kLanes]{};
  Particle spare_particle_{};
  Disc spare_disc_{};
  Batch batch_;
  Int* cursor_;
  Int budget_;
  int aboard_ = 0;
};

}  // namespace lorentz
