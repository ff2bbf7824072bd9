// A group of replicas, one in each SIMD lane, and their routine events: those at a disc or a
// waypoint, which all lanes can do at once. A lane that is empty or waits for a rare event is idle:
// it does a harmless event on spare records, and adds nothing to its sums.
#pragma once
#include "pack_queue.h"
#include "pack_tracers.h"
#include "records.h"
#include "../engine/step.h"

namespace lorentz {

// The next event of every lane: the values that one stage of `do_stage` passes to the next.
struct RoutineEvents {
  MaskPack is_busy;
  IntPack slots;
  LanePointers particles, discs;
  ParticleState<RealPack> state;
  ParticleLabels<RealPack> labels;
  RealPack serials;
  Vec2<RealPack> aim;
  MarchState<RealPack> march;
  unsigned unsettled;
  TracedFlights traced;
};

class LanePack {
 public:
  void reset(const Batch& batch) {
    queue_.reset(batch.particle_stride);
    for (int lane = 0; lane < kLanes; ++lane) vacate(lane, channel_of(batch, 0));
  }

  void vacate(int lane, const Channel& any_channel) {
    set_channel(lane, any_channel);
    set_lane(keys_, lane, Key{0});
    taken_lanes_ &= ~(1U << lane);
    queue_.vacate(lane);
    flows_[lane] = spare_flow_;
    if (kTracers) tracers_.vacate(lane);
  }

  void seat(int lane, const Channel& channel) {
    set_channel(lane, channel);
    taken_lanes_ |= 1U << lane;
    particle_rows_.set(lane, channel.particles);
    disc_rows_.set(lane, channel.discs);
    queue_.seat(lane, channel.queue);
    channels_[lane] = &channel;
    flows_[lane] = flows_of(channel);
  }

  // Loads the step that `open_step` has opened into a lane, with the `elapsed` that it gave.
  void take_up_step(int lane, double elapsed) {
    const Channel& channel = *channels_[lane];
    const KeyScale<Scalar> scale = key_scale_of(channel);
    set_lane(scale_.ticks, lane, scale.ticks);
    set_lane(scale_.tag_bits, lane, scale.tag_bits);
    set_keys<RealPack>(channel, scale, elapsed, channel.queue);
    set_lane(keys_, lane, queue_.play_all(lane, count_of(channel)));
    if (kTracers) set_lane(stops_, lane, next_stop(channel, scale));
    if (kTracers) tracers_.take_up_step(lane, channel);

    const Flow<double> flow = load_flow(channel.replica->carried);
    set_lane(sums_.flow.parts[lane / kWideLanes].particles, lane % kWideLanes, flow.particles);
    set_lane(sums_.flow.parts[lane / kWideLanes].energy, lane % kWideLanes, flow.energy);
    set_lane(sums_.collisions, lane, IntOf<Scalar>{0});
  }

  void put_down_step(int lane) {
    if (kTracers) tracers_.count_free_paths();
    const Flow<double> flow = lane_of(sums_.flow.parts[lane / kWideLanes], lane % kWideLanes);
    store_sums(*channels_[lane]->replica, {{{flow}}, lane_of(sums_.collisions, lane)});
  }

  // A bit for each lane that holds a replica.
  [[nodiscard]] unsigned taken_lanes() const { return taken_lanes_; }

  [[nodiscard]] Key key(int lane) const { return lane_of(keys_, lane); }

  // Samples the tracers at the step's probe (see spreading.h), once all events before it are done.
  void probe_if_due(int lane) {
    const Key stop = lane_of(stops_, lane);
    if (!is_due(stop) || key(lane) < stop) return;
    take_probe<RealPack>(*channels_[lane]);
    set_lane(stops_, lane, Key{0});
  }

  [[nodiscard]] int slot(int lane) const {
    return static_cast<int>(slot_of(scale_of(lane), key(lane)));
  }

  // A bit for each lane that has reached the end of its step, or a probe.
  [[nodiscard]] HOST_DEVICE unsigned stopped_lanes() const {
    return ~lanes_where(may_go_on()) & taken_lanes_;
  }

  // A bit for each lane whose next event is a rare one.
  [[nodiscard]] HOST_DEVICE unsigned waiting_lanes() const {
    return lanes_where(may_go_on() && is_rare(keys_));
  }

  // Call this before a round's rare events.
  HOST_DEVICE void begin_round() { idle_keys_ = keys_; }

  // Takes up the flight that follows a lane's rare event. The round then queues it.
  void end_rare_event(int lane) {
    set_lane(idle_keys_, lane, settled_key(lane, slot(lane)));
  }

  static constexpr int kStages = 4 + (kFlight == kLattice ? 1 : kMarchStages);

  // Does one stage of a routine event. Together, the stages do for every lane what
  // `do_routine_event` does for one replica.
  HOST_DEVICE void do_stage(int stage, RoutineEvents& events) {
    if (stage == 0) return fetch(events);
    if (stage == 1) return meet_discs(events);
    if (stage == kStages - 2) return land(events);
    if (stage == kStages - 1) return find_next(events);
    if (kFlight == kLattice) aim(events);
    if (kFlight != kLattice) do_march_stage(stage - 2, params_, events.state, events.march);
  }

  // Resets the idle lanes' records, so that their numbers stay ordinary and fast to work with.
  void reset_spares() {
    spare_particle_ = {-1, 0, 1, 0, 0, 0, kDisc, 0, 0};
    for (Disc& disc : spare_discs_) disc = {0, 1};
  }

 private:
  static constexpr int kWideLanes = kLanes / kParts<RealPack>;
  static constexpr int kParticleShift = kSingle ? 5 : 6;
  static_assert(sizeof(Particle) == 1 << kParticleShift);

  [[nodiscard]] HOST_DEVICE MaskPack may_go_on() const {
    return kTracers ? keys_ < stops_ : is_due(keys_);
  }

  HOST_DEVICE void fetch(RoutineEvents& events) {
    events.is_busy = is_due(keys_) && !is_rare(keys_);
    events.slots = slot_of(scale(), keys_);
    events.particles.point_into(particle_rows_, events.slots << kParticleShift, events.is_busy,
                                &spare_particle_);
    const ParticleFields<RealPack> fields = gather<8>(events.particles);
    events.state = state_in(fields);
    if (kSingle || kMixture || kFlight != kLattice) events.labels = labels_in(fields);
    if (kSingle || kFlight != kLattice) events.serials = fields.each[7];
    if (kMixture) set_masses(events.labels.species);
    events.discs.point_into(disc_rows_, disc_chunk_offsets(events.state.site), are_at_discs(events),
                            spare_discs_);
  }

  HOST_DEVICE static MaskPack are_at_discs(const RoutineEvents& events) {
    return kFlight == kLattice ? events.is_busy : events.is_busy && events.labels.goal < kWaypoint;
  }

  HOST_DEVICE void meet_discs(RoutineEvents& events) {
    update_discs(events.discs, events.state.site, [&](RealPack eta, RealPack& spin) LAMBDA_INLINE {
      arrive(params_, are_at_discs(events), eta, spin, events.state.position,
             events.state.velocity, sums_.collisions);
    });
  }

  // An idle lane aims at its own disc, and so transports nothing.
  HOST_DEVICE static void aim(RoutineEvents& events) {
    const Vec2<RealPack> aim = aim_from_disc(events.state);
    events.aim = {only_if(events.is_busy, aim.x), only_if(events.is_busy, aim.y)};
  }

  template <class Total>
  HOST_DEVICE void end_flight(RoutineEvents& events, ParticleState<RealPack>& state, Total& flow) {
    if constexpr (kFlight == kLattice) {
      hop(params_, events.aim, state, flow);
    } else {
      Flow<RealPack> own{};
      events.labels.goal = end_march(params_, events.march, state, own);
      carry(flow, flow_if(events.is_busy, own));
    }
  }

  // Does what `resolve_wall` does to the flights that end at a wall, and returns all flights' keys.
  HOST_DEVICE KeyPack resolve_walls(RoutineEvents& events, ParticleState<RealPack>& state) const {
    IntPack& goal = events.labels.goal;
    if constexpr (kFlight == kLattice) {
      const MaskPack is_beyond = is_beyond_walls(state.site, params_.sites);
      if (walled_lanes_ == 0) {
        return select(is_beyond, KeyPack(kLeaving), key_of(scale(), state.time, events.slots));
      }
      ParticleState<RealPack> stopped = state;
      const MaskPack is_right = stop_at_wall<RealPack>(params_, stopped);
      goal = only_if(is_beyond && events.is_busy, select(is_right, wall_goals_[1], wall_goals_[0]));
      state = select_state(goal > kDisc, stopped, state);
      if (!kSingle) store_goals(events.particles, goal);
    } else {
      const IntPack at_wall = select(goal > kLeftWall, wall_goals_[1], wall_goals_[0]);
      goal = select(goal > kWaypoint, at_wall, goal);
    }
    return key_for(scale(), state, goal, events.slots, params_.sites);
  }

  // A bit for each lane whose flight still needs `settle_flight`.
  [[nodiscard]] HOST_DEVICE unsigned unsettled_lanes(const RoutineEvents& events, IntPack site) const {
    if (kFlight == kCurved) {
      return lanes_where(events.is_busy && needs_settling(params_, events.labels.goal) &&
                         events.labels.goal < kLeftWall);
    }
    if (kFlight != kLattice || !kTracers) return 0;
    return lanes_where(events.is_busy && is_beyond_walls(site, params_.sites)) & traced_to_walls_;
  }

  HOST_DEVICE void land(RoutineEvents& events) {
    ParticleState<RealPack> state = events.state;
    [[maybe_unused]] const MaskPack begins_on_disc = are_at_discs(events);
    NotedShift<RealPack, FlowSum<RealPack>> noted{&sums_.flow, {}};
    if constexpr (kMixture) {
      Flow<RealPack> flow{};
      end_flight(events, state, flow);
      book_by_species(events.labels.species, flow);
      noted.shift = flow.particles;
    } else {
      end_flight(events, state, noted);
    }
    const KeyPack keys = resolve_walls(events, state);
    queue_.put(events.slots, select(events.is_busy, keys, idle_keys_));
    store_particles(events.particles, state, events.labels, events.serials);
    events.unsettled = unsettled_lanes(events, state.site);
    if (!kTracers) return;
    tracers_.plan(events.traced, params_, events.slots, events.labels.species, begins_on_disc,
                  noted.shift, events.state.velocity,
                  only_if(events.is_busy, state.time - events.state.time));
  }

  HOST_DEVICE void find_next(const RoutineEvents& events) {
    keys_ = queue_.next_least(keys_, events.slots);
    if (kTracers) tracers_.book(events.traced, lanes_where(events.is_busy));
    if (__builtin_expect(events.unsettled, 0) != 0) settle(events.unsettled, spilled(events.slots));
  }

  // The scale of each lane's keys. In double precision it is a constant, and needs no load.
  [[nodiscard]] HOST_DEVICE KeyScale<RealPack> scale() const {
    return kSingle ? scale_ : KeyScale<RealPack>{1.0, key_scale_for(1, 1).tag_bits};
  }

  [[nodiscard]] KeyScale<Scalar> scale_of(int lane) const {
    return {lane_of(scale_.ticks, lane), lane_of(scale_.tag_bits, lane)};
  }

  void set_channel(int lane, const Channel& channel) {
    const Point& point = *channel.point;
    set_lane(params_, lane, flight_params_for(channel, 0));
    // A hop is left as it is if no wall needs events, or if its free path must be corrected too.
    const bool is_traced = kFlight == kLattice && kTracers && follows_free_paths(point);
    const bool is_resolved = kFlight != kLattice || (has_wall_events(point) && !is_traced);
    for (int side = 0; side < 2; ++side) {
      set_lane(wall_goals_[side], lane, IntOf<Scalar>{only_if(is_resolved, goal_at_wall(point, side))});
    }
    set_bit(walled_lanes_, lane, is_resolved);
    set_bit(traced_to_walls_, lane, has_wall_events(point) && is_traced);
    points_[lane] = &point;
  }

  HOST_DEVICE void set_masses(IntPack species) {
    const Spilled<IntPack> each = spilled(species);
    RealPack masses{};
    UNROLLED for (int lane = 0; lane < kLanes; ++lane) {
      set_lane(masses, lane, Scalar(points_[lane]->mass[each[lane]]));
    }
    if (kFlight == kLattice) params_.mass = masses;
    if (kFlight != kLattice) set_mass(params_, masses);
  }

  HOST_DEVICE void book_by_species(IntPack species, const Flow<RealPack>& flow) {
    const Spilled<IntPack> offsets = spilled(species << 2);
    repeat<kParts<RealPack>>([&](int part) LAMBDA_INLINE {
      const auto particles = spilled(widened(flow.particles, part));
      const auto energies = spilled(widened(flow.energy, part));
      UNROLLED for (int n = 0; n < kWideLanes; ++n) {
        const int lane = part * kWideLanes + n;
        add_flow(flows_[lane] + offsets[lane], {particles[n], energies[n]});
      }
    });
  }

  Key settled_key(int lane, int slot) {
    settle_flight(*channels_[lane], slot);
    return key_for(*channels_[lane], scale_of(lane), slot);
  }

  OUT_OF_LINE void settle(unsigned lanes, const Spilled<IntPack>& slots) {
    while (lanes != 0) {
      const int lane = take_highest(lanes);
      const auto slot = static_cast<int>(slots[lane]);
      set_lane(keys_, lane, queue_.replace(lane, slot, settled_key(lane, slot)));
    }
  }

  KeyPack keys_{};  // the key of each lane's next event
  StepSums<RealPack> sums_{};
  KeyScale<RealPack> scale_{};
  KeyPack idle_keys_{};  // what an idle lane puts back into its queue
  IntPack wall_goals_[2]{};  // the final Goal of a flight that ends at each wall
  LanePointers particle_rows_{}, disc_rows_{};
  FlightParams<RealPack> params_{};
  PackQueue queue_{};
  const Channel* channels_[kLanes]{};
  const Point* points_[kLanes]{};
  double* flows_[kLanes]{};  // each lane's booked flows, by species
  unsigned taken_lanes_ = 0;
  unsigned walled_lanes_ = 0;  // the lanes whose hops `resolve_walls` stops at the walls
  unsigned traced_to_walls_ = 0;  // and those that leave it to `settle_flight`

  Particle spare_particle_{};
  Disc spare_discs_[2]{};
  double spare_flow_[4]{};

  KeyPack stops_{};  // the key at which each lane must stop; see next_stop
  PackTracers tracers_;
};

}  // namespace lorentz
