// One pack of replicas, side by side in SIMD lanes, and their routine events.
#pragma once
#include "pack_queue.h"
#include "records.h"
#include "../engine/step.h"

namespace lorentz {

class LanePack {
 public:
  void reset(const Batch& batch) {
    queue_.reset(batch.particle_stride);
    for (int lane = 0; lane < kLanes; ++lane) vacate(lane, batch.points[0]);
  }

  // An empty lane repeats one harmless event, on spare records.
  void vacate(int lane, const Point& any_point) {
    set_point(lane, any_point);
    set_lane(taken_, lane, IntOf<Scalar>{0});
    taken_lanes_ &= ~(1U << lane);
    particle_rows_.set(lane, &spare_particle_);
    disc_rows_.set(lane, spare_discs_);
    queue_.vacate(lane);
    flows_[lane] = spare_flow_;
  }

  void seat(int lane, const Channel& channel) {
    set_point(lane, *channel.point);
    set_lane(taken_, lane, IntOf<Scalar>{-1});
    taken_lanes_ |= 1U << lane;
    particle_rows_.set(lane, channel.particles);
    disc_rows_.set(lane, channel.discs);
    queue_.seat(lane, channel.queue);
    channels_[lane] = &channel;
    flows_[lane] = flows_of(channel);
  }

  // `elapsed` is that of open_step.
  void take_up_step(int lane, double elapsed) {
    const Channel& channel = *channels_[lane];
    const KeyScale<Scalar> scale = key_scale_of(channel);
    set_lane(scale_.ticks, lane, scale.ticks);
    set_lane(scale_.tag_bits, lane, scale.tag_bits);
    set_keys<RealPack>(channel, scale, elapsed, channel.queue);
    set_lane(keys_, lane, queue_.play_all(lane, count_of(channel)));

    const Flow<double> flow = load_flow(channel.replica->carried);
    set_lane(sums_.flow.parts[lane / kWideLanes].particles, lane % kWideLanes, flow.particles);
    set_lane(sums_.flow.parts[lane / kWideLanes].energy, lane % kWideLanes, flow.energy);
    set_lane(sums_.collisions, lane, IntOf<Scalar>{0});
  }

  void put_down_step(int lane) const {
    const Flow<double> flow = lane_of(sums_.flow.parts[lane / kWideLanes], lane % kWideLanes);
    store_sums(*channels_[lane]->replica, {{{flow}}, lane_of(sums_.collisions, lane)});
  }

  // A bit for each lane that holds a replica.
  [[nodiscard]] unsigned taken_lanes() const { return taken_lanes_; }

  [[nodiscard]] Key key(int lane) const { return lane_of(keys_, lane); }

  void do_rare_event(int lane) {
    const auto slot = static_cast<int>(slot_of(scale_of(lane), key(lane)));
    lorentz::do_rare_event(*channels_[lane], slot);
    settle(lane, slot);
  }

  // A bit for each lane whose next event is not a routine one.
  [[nodiscard]] HOST_DEVICE unsigned lanes_held_up() const {
    return (lanes_where(is_rare(keys_)) | ~lanes_where(is_due(keys_))) & taken_lanes_;
  }

  // Does the next event of every lane, as do_routine_event does for one replica.
  HOST_DEVICE void do_routine_events() {
    const IntLanes slots = slot_of(scale(), keys_) & taken_;
    const LanePointers particles = particle_rows_.moved_by(slots << kParticleShift);
    const ParticleFields<RealLanes> fields = gather<8>(particles);
    ParticleState<RealLanes> state = state_in(fields);
    ParticleLabels<RealLanes> labels = labels_in(fields);
    if (kMixture) set_masses(labels.species);

    // A waypoint's site may lie beyond a wall.
    const MaskLanes at_disc = labels.goal < IntLanes(kWaypoint);
    state.site = state.site & taken_;
    const IntLanes site = kFlight == kLattice ? state.site : only_if(at_disc, state.site);
    update_discs(disc_rows_, site, [&](RealLanes eta, RealLanes& spin) LAMBDA_INLINE {
      arrive(params_, at_disc, eta, spin, state.position, state.velocity, sums_.collisions);
    });

    if constexpr (kMixture) {
      Flow<RealLanes> flow{};
      labels.goal = depart(params_, state, flow);
      book_by_species(labels.species, flow);
    } else {
      labels.goal = depart(params_, state, sums_.flow);
    }
    store_particles<kFlight != kLattice>(particles, fields, state, labels);

    KeyLanes keys = key_of(scale(), state.time, slots);
    const MaskLanes is_unsettled = kFlight == kLattice ? is_beyond_walls(state.site, params_.sites)
                                                       : needs_settling(params_, labels.goal);
    if (kFlight == kLattice) keys = select(is_unsettled, KeyLanes(kLeaving), keys);
    const unsigned unsettled = lanes_where(is_unsettled) & settling_lanes_ & taken_lanes_;
    keys_ = queue_.replace_least(keys_, slots, keys);
    if (__builtin_expect(unsettled, 0) != 0) settle(unsettled, spilled(slots));
  }

  // Keeps the numbers of the empty lanes ordinary, and so fast.
  void reset_spares() {
    spare_particle_ = {-1, 0, 1, 0, 0, 0, kDisc, 0, 0};
    for (Disc& disc : spare_discs_) disc = {0, 1};
  }

 private:
  static constexpr int kWideLanes = kLanes / kParts<RealLanes>;
  static constexpr int kParticleShift = kSingle ? 5 : 6;
  static_assert(sizeof(Particle) == 1 << kParticleShift);

  // In double precision it is a constant.
  [[nodiscard]] HOST_DEVICE KeyScale<RealLanes> scale() const {
    return kSingle ? scale_ : KeyScale<RealLanes>{1.0, key_scale_for(1, 1).tag_bits};
  }

  [[nodiscard]] KeyScale<Scalar> scale_of(int lane) const {
    return {lane_of(scale_.ticks, lane), lane_of(scale_.tag_bits, lane)};
  }

  void set_point(int lane, const Point& point) {
    const FlightParams<Scalar> params = flight_params_of(point, Scalar(mass_of(point, 0)));
    set_lane(params_.spacing, lane, params.spacing);
    set_lane(params_.pitch, lane, params.pitch);
    set_lane(params_.per_spacing, lane, params.per_spacing);
    set_lane(params_.per_pitch, lane, params.per_pitch);
    set_lane(params_.columns, lane, params.columns);
    set_lane(params_.margin, lane, params.margin);
    set_lane(params_.reach, lane, params.reach);
    set_lane(params_.sites, lane, params.sites);
    set_lane(params_.period, lane, params.period);
    set_lane(params_.force, lane, params.force);
    set_lane(params_.magnetic, lane, params.magnetic);
    set_lane(params_.mass, lane, params.mass);
    set_lane(params_.acceleration, lane, params.acceleration);
    set_lane(params_.cyclotron, lane, params.cyclotron);
    const bool settles = kFlight != kLattice || has_wall_events(point);
    settling_lanes_ = (settling_lanes_ & ~(1U << lane)) | (static_cast<unsigned>(settles) << lane);
    points_[lane] = &point;
  }

  HOST_DEVICE void set_masses(IntLanes species) {
    const Spilled<IntLanes> each = spilled(species);
    RealLanes masses{};
    UNROLLED for (int lane = 0; lane < kLanes; ++lane) {
      set_lane(masses, lane, Scalar(points_[lane]->mass[each[lane]]));
    }
    if (kFlight == kLattice) params_.mass = masses;
    if (kFlight != kLattice) set_mass(params_, masses);
  }

  HOST_DEVICE void book_by_species(IntLanes species, const Flow<RealLanes>& flow) {
    const Spilled<IntLanes> offsets = spilled(species << 2);
    repeat<kParts<RealLanes>>([&](int part) LAMBDA_INLINE {
      const auto particles = spilled(widened(flow.particles, part));
      const auto energies = spilled(widened(flow.energy, part));
      UNROLLED for (int n = 0; n < kWideLanes; ++n) {
        const int lane = part * kWideLanes + n;
        add_flow(flows_[lane] + offsets[lane], {particles[n], energies[n]});
      }
    });
  }

  void settle(int lane, int slot) {
    settle_flight(*channels_[lane], slot);
    const Key key = key_for(*channels_[lane], scale_of(lane), slot);
    set_lane(keys_, lane, queue_.replace(lane, slot, key));
  }

  OUT_OF_LINE void settle(unsigned lanes, const Spilled<IntLanes>& slots) {
    while (lanes != 0) {
      const int lane = take_highest(lanes);
      settle(lane, static_cast<int>(slots[lane]));
    }
  }

  KeyLanes keys_{};  // of the next events
  StepSums<RealLanes> sums_{};
  KeyScale<RealLanes> scale_{};
  IntLanes taken_{};  // all ones in the lanes that hold a replica
  LanePointers particle_rows_{}, disc_rows_{};
  FlightParams<RealLanes> params_{};
  PackQueue queue_{};
  const Channel* channels_[kLanes]{};
  const Point* points_[kLanes]{};
  double* flows_[kLanes]{};  // by species
  unsigned taken_lanes_ = 0;
  unsigned settling_lanes_ = 0;  // where a flight that ends at a wall cannot wait for the snapshot

  Particle spare_particle_{};
  Disc spare_discs_[2]{};
  double spare_flow_[4]{};
};

}  // namespace lorentz
