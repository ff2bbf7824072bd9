// A group of replicas, one in each SIMD lane, and their routine events: those at a disc or a
// waypoint, which all lanes can do at once. A lane that is empty or waits for a rare event is idle:
// it does a harmless event on spare records, and adds nothing to its sums.
#pragma once
#include "pack_queue.h"
#include "pack_hooks.h"
#include "pack_thermostat.h"
#include "pack_walls.h"
#include "records.h"
#include "../engine/step.h"

namespace lorentz {

// `Real` is a pack or a bundle.
template <class Real>
class LanePack {
  using Integer = IntOf<Real>;
  using Keys = KeyOf<Real>;

 public:
  static constexpr int kLanes = kWidth<Real>;

  // The next event of every lane: the values that one stage of `do_stage` passes to the next.
  struct Events : Particles<Real> {
    MaskOf<Real> is_busy;
    Integer slots;
    LanePointers<Real> particles, discs;
    Vec2<Real> aim;
    MarchState<Real> march;
    unsigned unsettled;
    PlannedFlights<Real> planned;
    DrawnSpins<Real> drawn;
  };

  void reset(const Batch& batch) {
    queue_.reset(batch.particle_stride);
    prefetches_ = batch.particle_stride > kMostCachedSlots;
    for (int lane = 0; lane < kLanes; ++lane) vacate(lane, channel_of(batch, 0));
  }

  void vacate(int lane, const Channel& any_channel) {
    set_channel(lane, any_channel);
    set_lane(keys_, lane, Key{0});
    set_lane(idle_keys_, lane, Key{0});
    taken_lanes_ &= ~(1U << lane);
    disc_rows_.set(lane, spare_discs_);
    queue_.vacate(lane);
    flow_rows_.set(lane, spare_flow_);
    if (kHooksFlights) hooks_.vacate(lane);
    if constexpr (kMoreTerminals) thermostat_.vacate(lane);
  }

  void seat(int lane, const Channel& channel) {
    set_channel(lane, channel);
    taken_lanes_ |= 1U << lane;
    particle_rows_.set(lane, channel.particles);
    disc_rows_.set(lane, channel.discs);
    queue_.seat(lane, channel.queue);
    channels_[lane] = &channel;
    flow_rows_.set(lane, flows_of(channel));
    if constexpr (kMoreTerminals) thermostat_.seat(lane, channel);
  }

  // Loads the step that `open_step` has opened into a lane, with the `elapsed` that it gave.
  void take_up_step(int lane, double elapsed) {
    const Channel& channel = *channels_[lane];
    const KeyScale<Scalar> scale = key_scale_of(channel);
    set_lane(scale_.ticks, lane, scale.ticks);
    set_lane(scale_.tag_bits, lane, scale.tag_bits);
    set_keys<RealPack>(channel, scale, elapsed, channel.queue);
    set_lane(keys_, lane, queue_.play_all(lane, count_of(channel)));
    if (kHooksFlights) set_lane(stops_, lane, next_stop(channel, scale));
    if (kHooksFlights) hooks_.take_up_step(lane, channel);

    const Flow<double> flow = load_flow(channel.replica->carried);
    set_lane(sums_.flow.parts[lane / kWideLanes].particles, lane % kWideLanes, flow.particles);
    set_lane(sums_.flow.parts[lane / kWideLanes].energy, lane % kWideLanes, flow.energy);
    set_lane(sums_.collisions, lane, IntOf<Scalar>{0});
  }

  void put_down_step(int lane) {
    if (kHooksFlights) hooks_.put_down_step();
    const Flow<double> flow = lane_of(sums_.flow.parts[lane / kWideLanes], lane % kWideLanes);
    store_sums(*channels_[lane]->replica, {{{flow}}, lane_of(sums_.collisions, lane)});
  }

  // A bit for each lane that holds a replica.
  [[nodiscard]] unsigned taken_lanes() const { return taken_lanes_; }

  [[nodiscard]] Key key(int lane) const { return lane_of(keys_, lane); }

  // Makes the step's stop, once all events before it are done.
  void stop_if_due(int lane) {
    const Key stop = lane_of(stops_, lane);
    if (!is_due(stop) || key(lane) < stop) return;
    on_stop<RealPack>(*channels_[lane]);
    set_lane(stops_, lane, Key{0});
  }

  [[nodiscard]] int slot(int lane) const {
    return static_cast<int>(slot_of(scale_of(lane), key(lane)));
  }

  // A bit for each lane that has no routine event to do.
  [[nodiscard]] HOST_DEVICE unsigned lanes_held_up() const {
    return ~lanes_where(are_routine()) & taken_lanes_;
  }

  // Those of them that wait for a rare event. The others are at a stop or the end of their step.
  [[nodiscard]] HOST_DEVICE unsigned waiting_lanes() const {
    return lanes_where(may_go_on() && is_rare(keys_));
  }

  // Call this before a round's rare events.
  HOST_DEVICE void note_idle_keys() { idle_keys_ = keys_; }

  // Takes up the flight that follows a lane's rare event. The round then queues it.
  void end_rare_event(int lane) { set_lane(idle_keys_, lane, settled_key(lane, slot(lane))); }

  static constexpr int kCollisionStage = 1 + (kMoreTerminals ? PackThermostat<Real>::kStages : 0);
  static constexpr int kStages = kCollisionStage + 3 + (kFlight == kLattice ? 1 : kMarchStages);

  // Does one stage of a routine event. Together, the stages do for every lane what
  // `do_routine_event` does for one replica.
  HOST_DEVICE void do_stage(int stage, Events& events) {
    if (stage == 0) return fetch(events);
    if constexpr (kMoreTerminals) {
      if (stage < kCollisionStage) return thermostat_.do_stage(stage - 1, events.drawn);
    }
    if (stage == kCollisionStage) return meet_discs(events);
    if (stage == kStages - 2) return land(events);
    if (stage == kStages - 1) return find_next(events);
    if (kFlight == kLattice) aim(events);
    if (kFlight != kLattice)
      do_march_stage(stage - kCollisionStage - 1, params_, events.state, events.march);
  }

  // Resets the idle lanes' records, so that their numbers stay ordinary and fast to work with.
  void reset_spares() {
    spare_particle_ = {-1, 0, 1, 0, 0, 0, kDisc, 0, 0};
    for (Disc& disc : spare_discs_) disc = {0, 1};
  }

 private:
  static constexpr int kWideLanes = kLanes / kParts<Real>;
  static constexpr int kMostCachedSlots = 2000;  // found by measurement
  static constexpr int kParticleShift = kSingle ? 5 : 6;
  static_assert(sizeof(Particle) == 1 << kParticleShift);

  [[nodiscard]] HOST_DEVICE MaskOf<Real> may_go_on() const {
    return kHooksFlights ? keys_ < stops_ : is_due(keys_);
  }

  [[nodiscard]] HOST_DEVICE MaskOf<Real> are_routine() const {
    return may_go_on() && (bits_of_key(keys_) & kRareBit) < 1;
  }

  HOST_DEVICE void fetch(Events& events) {
    events.is_busy = are_routine();
    events.slots = slot_of(scale(), keys_);
    events.particles.point_into(particle_rows_, events.slots << kParticleShift, events.is_busy,
                                &spare_particle_);
    gather_particles<kRoutineFields>(events.particles, events);
    if (kMixture) set_masses(events.labels.species);
    events.discs.point_into(disc_rows_, disc_chunk_offsets(disc_site(events)));
    if constexpr (kMoreTerminals) {
      thermostat_.point_at(events.drawn, are_at_discs(events), disc_of(disc_site(events)));
    }
  }

  HOST_DEVICE static MaskOf<Real> are_at_discs(const Events& events) {
    return kFlight == kLattice ? events.is_busy : events.is_busy && events.labels.goal < kWaypoint;
  }

  // The site whose disc each lane loads; 0 at a waypoint, whose own site may lie beyond a wall.
  HOST_DEVICE static Integer disc_site(const Events& events) {
    return kFlight == kLattice ? events.state.site
                               : only_if(are_at_discs(events), events.state.site);
  }

  HOST_DEVICE void meet_discs(Events& events) {
    update_discs(events.discs, disc_site(events), [&](Real eta, Real& spin) LAMBDA_INLINE {
      const Real before = spin;
      if constexpr (kMoreTerminals) thermostat_.apply(events.drawn, eta, spin);
      arrive(params_, are_at_discs(events), eta, spin, events.state.position, events.state.velocity,
             sums_.collisions);
      if (kFlight == kLattice) spin = select(events.is_busy, spin, before);
    });
  }

  // An idle lane aims at its own disc, and so transports nothing and stays at site 0.
  HOST_DEVICE static void aim(Events& events) {
    const Vec2<Real> aim = aim_from_disc(events.state);
    events.aim = {only_if(events.is_busy, aim.x), only_if(events.is_busy, aim.y)};
  }

  template <class Total>
  HOST_DEVICE void end_flight(Events& events, ParticleState<Real>& state, Total& flow) {
    if constexpr (kFlight == kLattice) {
      hop(params_, events.aim, state, flow);
    } else {
      Flow<Real> own{};
      events.labels.goal = end_march(params_, events.march, state, own);
      carry(flow, flow_if(events.is_busy, own));
    }
  }

  HOST_DEVICE Keys keys_after_walls(Events& events, ParticleState<Real>& state) const {
    Integer& goal = events.labels.goal;
    if constexpr (kFlight == kLattice) {
      const MaskOf<Real> is_beyond = is_beyond_walls(state.site, params_.sites);
      if (!walls_.stop_any(is_beyond)) {
        return select(is_beyond, Keys(kLeaving), key_of(scale(), state.time, events.slots));
      }
      goal = walls_.stop_hops(params_, is_beyond && events.is_busy, state);
      if (kRoutineFields < 8) store_goals(events.particles, goal);
    } else {
      goal = walls_.final_goal(goal);
    }
    return key_for(scale(), state, goal, events.slots, params_.sites);
  }

  HOST_DEVICE void land(Events& events) {
    ParticleState<Real> state = events.state;
    [[maybe_unused]] const MaskOf<Real> begins_on_disc = are_at_discs(events);
    NotedShift<Real, FlowSum<Real>> noted{&sums_.flow, {}};
    if constexpr (kMixture) {
      Flow<Real> flow{};
      end_flight(events, state, flow);
      LanePointers<Real> sums;
      sums.point_into(flow_rows_, events.labels.species << 5);
      add_flows(sums, flow);
      noted.shift = flow.particles;
    } else {
      end_flight(events, state, noted);
    }
    const Keys keys = keys_after_walls(events, state);
    queue_.put(events.slots, select(events.is_busy, keys, idle_keys_));
    scatter_particles<kRoutineFields>(events.particles, state, events.labels, events.serials);
    events.unsettled = walls_.unsettled_lanes(params_, state.site, events.labels.goal) &
                       lanes_where(events.is_busy);
    if (!kHooksFlights) return;
    hooks_.plan(events.planned, params_, events.slots, events.labels.species, begins_on_disc,
                noted.shift, events.state.velocity,
                only_if(events.is_busy, state.time - events.state.time));
  }

  // A key that rises to the top of a long queue is due a few rounds later. Its particle is then in
  // no near cache, so it is asked for now.
  HOST_DEVICE void prefetch(const Spilled<Integer>& slots) const {
    UNROLLED for (int lane = 0; lane < kLanes; ++lane) {
      __builtin_prefetch(reinterpret_cast<const Particle*>(particle_rows_(lane)) + slots[lane]);
    }
  }

  HOST_DEVICE void find_next(const Events& events) {
    const Keys risen = queue_.rise(events.slots);
    keys_ = queue_.next_least(keys_, risen);
    if (prefetches_) prefetch(spilled(only_if(is_due(risen), slot_of(scale(), risen))));
    if (kHooksFlights) hooks_.book(events.planned, lanes_where(events.is_busy));
    if (__builtin_expect(events.unsettled, 0) != 0) settle(events.unsettled, spilled(events.slots));
  }

  // The scale of each lane's keys. In double precision it is a constant, and needs no load.
  [[nodiscard]] HOST_DEVICE KeyScale<Real> scale() const {
    return kSingle ? scale_ : KeyScale<Real>{1.0, key_scale_for(1, 1).tag_bits};
  }

  [[nodiscard]] KeyScale<Scalar> scale_of(int lane) const {
    return {lane_of(scale_.ticks, lane), lane_of(scale_.tag_bits, lane)};
  }

  void set_channel(int lane, const Channel& channel) {
    const Point& point = *channel.point;
    set_lane(params_, lane, flight_params_for(channel, 0));
    walls_.set_point(lane, point);
    points_[lane] = &point;
  }

  HOST_DEVICE void set_masses(Integer species) {
    const Spilled<Integer> each = spilled(species);
    Real masses{};
    UNROLLED for (int lane = 0; lane < kLanes; ++lane) {
      set_lane(masses, lane, Scalar(points_[lane]->mass[each[lane]]));
    }
    if (kFlight == kLattice) params_.mass = masses;
    if (kFlight != kLattice) set_mass(params_, masses);
  }

  Key settled_key(int lane, int slot) {
    settle_flight(*channels_[lane], slot);
    return key_for(*channels_[lane], scale_of(lane), slot);
  }

  OUT_OF_LINE void settle(unsigned lanes, const Spilled<Integer>& slots) {
    while (lanes != 0) {
      const int lane = take_highest(lanes);
      const auto slot = static_cast<int>(slots[lane]);
      set_lane(keys_, lane, queue_.replace(lane, slot, settled_key(lane, slot)));
    }
  }

  Keys keys_{};  // the key of each lane's next event
  StepSums<Real> sums_{};
  KeyScale<Real> scale_{};
  Keys idle_keys_{};  // what an idle lane puts back into its queue
  PackWalls<Real> walls_;
  LanePointers<Real> particle_rows_{}, disc_rows_{};
  FlightParams<Real> params_{};
  PackQueue<Real> queue_{};
  const Channel* channels_[kLanes]{};
  const Point* points_[kLanes]{};
  LanePointers<Real> flow_rows_{};  // each lane's booked flows, by species
  bool prefetches_ = false;
  unsigned taken_lanes_ = 0;

  Particle spare_particle_{};
  Disc spare_discs_[2]{};
  double spare_flow_[4]{};

  Keys stops_{};  // the key at which each lane must stop; see next_stop
  PackHooks<Real> hooks_;
  PackThermostat<Real> thermostat_;
};

}  // namespace lorentz
