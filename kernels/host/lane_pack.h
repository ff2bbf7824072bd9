// One pack of replicas, side by side in SIMD lanes, and the stages of their routine events.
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
    channels_[lane] = nullptr;
  }

  void seat(int lane, const Channel& channel) {
    set_point(lane, *channel.point);
    set_lane(taken_, lane, IntOf<Scalar>{-1});
    taken_lanes_ |= 1U << lane;
    particle_rows_.set(lane, channel.particles);
    disc_rows_.set(lane, channel.discs);
    queue_.seat(lane, channel.queue);
    channels_[lane] = &channel;
  }

  // `elapsed` is that of open_step.
  void take_up_step(int lane, double elapsed) {
    const Channel& channel = *channels_[lane];
    const KeyScale<Scalar> scale = key_scale_of(channel);
    set_lane(scale_.ticks, lane, scale.ticks);
    set_lane(scale_.tag_bits, lane, scale.tag_bits);
    set_keys<RealLanes>(channel, scale, elapsed, channel.queue);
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

  [[nodiscard]] Key key(int lane) const { return lane_of(keys_, lane); }

  void do_rare_event(int lane) {
    const auto slot = static_cast<int>(slot_of(scale_of(lane), key(lane)));
    lorentz::do_rare_event(*channels_[lane], slot);
    set_lane(keys_, lane, queue_.replace(lane, slot, settled_key(lane, slot)));
  }

  // A bit for each lane whose next event is not a routine one.
  [[nodiscard]] HOST_DEVICE unsigned lanes_held_up() const {
    return (lanes_where(is_rare(keys_)) | ~lanes_where(is_due(keys_))) & taken_lanes_;
  }

  // Finds the particles and discs of the next events.
  HOST_DEVICE void pick() {
    slots_ = slot_of(scale(), keys_) & taken_;
    particles_.set_from(particle_rows_, slots_ << kParticleShift);
    const RecordTail tail = load_tail(particles_);
    tail_.time = tail.time;
    tail_.site = tail.site & taken_;
    if (kHasLabels || kSingle) tail_.labels = tail.labels;
    if (kFlight != kLattice || kSingle) tail_.serial = tail.serial;
    // A waypoint's site may lie beyond a wall.
    const IntLanes site = kFlight == kLattice ? tail_.site : only_if(at_disc(), tail_.site);
    discs_.set_from(disc_rows_, DiscChunk::offset_of(site));
    queue_.withdraw(slots_);
    if (kMixture) set_masses();
  }

  HOST_DEVICE void arrive() {
    ParticleState<RealLanes> state = load_state(particles_, tail_);
    DiscChunk discs(discs_, tail_.site);
    RealLanes spin = discs.spin();
    lorentz::arrive(params_, at_disc(), discs.eta(), spin, state.position, state.velocity,
                    sums_.collisions);
    discs.store(discs_, spin);
    position_ = state.position;
    velocity_ = state.velocity;
  }

  // The stages of `depart`, each short enough to overlap with the next pack's.
  static constexpr int kFlightStages = kFlight == kLattice ? 1 : 2 + kApproaches;

  HOST_DEVICE void fly(int stage) {
    if (kFlight == kLattice) {
      aim_ = aim_from_disc(state());
    } else if (stage == 0) {
      begin_march(params_, state(), march_);
    } else if (stage == 1) {
      look_again(params_, march_);
    } else {
      approach(params_, march_);
    }
  }

  HOST_DEVICE void find_rivals() { queue_.find_rivals(); }

  HOST_DEVICE void land() {
    ParticleState<RealLanes> state = this->state();
    RecordTail tail = tail_;
    Flow<RealLanes> own_flow{};
    MaskLanes is_unsettled{};
    if constexpr (kFlight == kLattice) {
      kMixture ? hop(params_, aim_, state, own_flow) : hop(params_, aim_, state, sums_.flow);
      is_unsettled = is_beyond_walls(state.site, params_.sites);
      new_keys_ = select(is_unsettled, KeyLanes(kLeaving), key_of(scale(), state.time, slots_));
    } else {
      const IntLanes goals = kMixture ? end_march(params_, march_, state, own_flow)
                                      : end_march(params_, march_, state, sums_.flow);
      tail.labels = kMixture ? goals | (labels_of(tail).species << kLabelBits) : goals;
      is_unsettled = needs_settling(params_, goals);
      new_keys_ = key_of(scale(), state.time, slots_);
    }
    store_particles<kFlight != kLattice>(particles_, state, tail);
    if (kMixture) book_by_species(own_flow);
    const unsigned unsettled = lanes_where(is_unsettled) & settling_lanes_ & taken_lanes_;
    if (__builtin_expect(unsettled, 0) != 0) settle(unsettled);
  }

  HOST_DEVICE void find_next_keys() { keys_ = queue_.enter(keys_, new_keys_); }

  // Keeps the numbers of the empty lanes ordinary, and so fast.
  void reset_spares() {
    spare_particle_ = {-1, 0, 1, 0, 0, 0, kDisc, 0, 0};
    for (Disc& disc : spare_discs_) disc = {0, 1};
  }

 private:
  static constexpr int kWideLanes = kLanes / kParts<RealLanes>;
  static constexpr bool kHasLabels = kFlight != kLattice || kMixture;
  static constexpr int kParticleShift = kSingle ? 5 : 6;
  static_assert(sizeof(Particle) == 1 << kParticleShift);

  [[nodiscard]] HOST_DEVICE ParticleState<RealLanes> state() const {
    return {position_, velocity_, tail_.time, tail_.site};
  }

  [[nodiscard]] HOST_DEVICE MaskLanes at_disc() const {
    return labels_of(tail_).goal < IntLanes(kWaypoint);
  }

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

  HOST_DEVICE void set_masses() {
    IntLanes species = labels_of(tail_).species;
    keep_in_memory(species);
    RealLanes masses{};
    UNROLLED for (int lane = 0; lane < kLanes; ++lane) {
      set_lane(masses, lane, Scalar(points_[lane]->mass[lane_of(species, lane)]));
    }
    if (kFlight == kLattice) params_.mass = masses;
    if (kFlight != kLattice) set_mass(params_, masses);
  }

  HOST_DEVICE void book_by_species(const Flow<RealLanes>& flow) const {
    const IntLanes species = labels_of(tail_).species;
    for (int lane = 0; lane < kLanes; ++lane) {
      if (channels_[lane] == nullptr) continue;
      book_flow(*channels_[lane], lane_of(species, lane), lane_of(flow, lane));
    }
  }

  [[nodiscard]] Key settled_key(int lane, int slot) const {
    settle_flight(*channels_[lane], slot);
    return key_for(*channels_[lane], scale_of(lane), slot);
  }

  OUT_OF_LINE void settle(unsigned lanes) {
    while (lanes != 0) {
      const int lane = take_highest(lanes);
      set_lane(new_keys_, lane, settled_key(lane, static_cast<int>(lane_of(slots_, lane))));
    }
  }

  // Of the event under way.
  KeyLanes keys_{}, new_keys_{};
  IntLanes slots_{};
  LanePointers particles_{}, discs_{};
  RecordTail tail_{};
  Vec2<RealLanes> position_{}, velocity_{}, aim_{};
  MarchState<RealLanes> march_{};

  // Of the replicas.
  StepSums<RealLanes> sums_{};
  KeyScale<RealLanes> scale_{};
  IntLanes taken_{};  // all ones in the lanes that hold a replica
  LanePointers particle_rows_{}, disc_rows_{};
  FlightParams<RealLanes> params_{};
  PackQueue queue_{};
  const Channel* channels_[kLanes]{};
  const Point* points_[kLanes]{};
  unsigned taken_lanes_ = 0;
  unsigned settling_lanes_ = 0;  // where a flight that ends at a wall cannot wait for the snapshot

  Particle spare_particle_{};
  Disc spare_discs_[2]{};
};

}  // namespace lorentz
