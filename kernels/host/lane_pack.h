// One pack of replicas, side by side in SIMD lanes, and the stages of their routine events.
#pragma once
#include "../engine/events.h"
#include "transpose.h"

namespace lorentz {

class LanePack {
 public:
  // An empty lane repeats one harmless event, on spare records.
  void vacate(int lane, const Point& any_point) {
    set_point(lane, any_point);
    set_lane(taken_, lane, Int{0});
    set_lane(particle_rows_, lane, address_of(&spare_particle_));
    set_lane(disc_rows_, lane, address_of(&spare_disc_));
    set_queue(lane, {spare_nodes_, 0, 0});
    channels_[lane] = nullptr;
  }

  void seat(int lane, const Channel& channel) {
    set_point(lane, *channel.point);
    set_lane(taken_, lane, ~Int{0});
    set_lane(particle_rows_, lane, address_of(channel.particles));
    set_lane(disc_rows_, lane, address_of(channel.discs));
    channels_[lane] = &channel;
  }

  void take_up_step(int lane, double key) {
    const StepSums<double> sums = load_sums(*channels_[lane]->replica);
    set_lane(sums_.flow.particles, lane, sums.flow.particles);
    set_lane(sums_.flow.energy, lane, sums.flow.energy);
    set_lane(sums_.collisions, lane, sums.collisions);
    set_queue(lane, queue_of<RealLanes>(*channels_[lane]));
    set_lane(keys_, lane, key);
  }

  void put_down_step(int lane) const {
    store_sums(*channels_[lane]->replica,
               {lane_of(sums_.flow, lane), lane_of(sums_.collisions, lane)});
  }

  [[nodiscard]] double key(int lane) const { return lane_of(keys_, lane); }

  void do_rare_event(int lane) {
    const Int slot = slot_of(key(lane));
    set_lane(keys_, lane,
             replace(queues_[lane], slot, lorentz::do_rare_event(*channels_[lane], slot)));
  }

  // A bit for each lane whose next event is not a routine one.
  [[nodiscard]] HOST_DEVICE unsigned lanes_held_up() const {
    const MaskLanes is_rare = IntLanes(Int{0}) < (to_bits(keys_) & kRareBit);
    return lanes_where((is_rare || !(keys_ < 0.0)) && as_mask(taken_));
  }

  HOST_DEVICE void pick() {
    slots_ = slot_of(keys_) & taken_;
    particles_.addresses = particle_rows_ + (slots_ << kParticleShift);
    const Vec2<RealLanes> time_and_site = gather_pair<offsetof(Particle, time)>(particles_);
    state_.time = time_and_site.x;
    state_.site = to_bits(time_and_site.y) & taken_;
    IntLanes disc_site = state_.site;
    if (kFlight != kLattice || kMixture) {
      const IntLanes labels = to_bits(gather_pair<offsetof(Particle, goal)>(particles_).x);
      goals_ = labels & kLowWord;
      species_ = high_word(labels);
      // A waypoint's site may lie beyond a wall.
      disc_site = only_if(goals_ < Int{kWaypoint}, disc_site);
    }
    discs_.addresses = disc_rows_ + ((disc_site & ~Int{1}) << (kDiscShift - 1));
    for (int lane = 0; kMixture && lane < kLanes; ++lane) {
      set_lane(params_.mass, lane, points_[lane]->mass[lane_of(species_, lane)]);
    }
  }

  HOST_DEVICE void arrive() {
    Vec2<RealLanes> position = gather_pair<offsetof(Particle, x)>(particles_);
    Vec2<RealLanes> velocity = gather_pair<offsetof(Particle, vx)>(particles_);
    const Pointers<Disc> discs(discs_);
    Vec2<RealLanes> spin_and_eta = gather_pair<offsetof(Disc, spin)>(discs);
    if (kMixture) set_mass(params_, params_.mass, magnetic_);
    lorentz::arrive(params_, goals_ < Int{kWaypoint}, spin_and_eta.y, spin_and_eta.x, position,
                    velocity, sums_.collisions);
    scatter_first<offsetof(Disc, spin)>(discs, spin_and_eta.x);
    state_.position = position;
    state_.velocity = velocity;
  }

  // The stages of `depart`, each short enough to overlap with the next bench's.
  static constexpr int kFlightStages = kFlight == kLattice ? 1 : 2 + kApproaches;

  HOST_DEVICE void fly(int stage) {
    if (kFlight == kLattice) {
      aim_ = aim_from_disc(state_);
    } else if (stage == 0) {
      begin_march(params_, state_, march_);
    } else if (stage == 1) {
      look_again(params_, march_);
    } else {
      approach(params_, march_);
    }
  }

  HOST_DEVICE void land() {
    ParticleState<RealLanes> state{state_.position, state_.velocity, state_.time, state_.site};
    Flow<RealLanes> own_flow{};
    Flow<RealLanes>& flow = kMixture ? own_flow : sums_.flow;
    RealLanes keys{};
    MaskLanes is_unsettled{};
    if constexpr (kFlight == kLattice) {
      hop(params_, aim_, state, flow);
      const MaskLanes leaves = is_beyond_walls(state.site, params_.sites);
      keys = select(leaves, RealLanes(kNever), key_of(state.time, slots_));
      is_unsettled = leaves && as_mask(wall_events_);
    } else {
      const IntLanes goals = end_march(params_, march_, state, flow);
      const IntLanes labels = kMixture ? goals | (species_ << 32) : goals;
      scatter_first<offsetof(Particle, goal)>(particles_, from_bits(labels));
      keys = key_of(state.time, slots_);
      is_unsettled = needs_settling(params_, goals);
    }
    const Pointers<Particle> particles(particles_);
    scatter_pair<offsetof(Particle, x)>(particles, state.position.x, state.position.y);
    scatter_pair<offsetof(Particle, vx)>(particles, state.velocity.x, state.velocity.y);
    scatter_pair<offsetof(Particle, time)>(particles, state.time, from_bits(state.site));
    key_places_.addresses = key_rows_ + (slots_ << 3);
    scatter_first<0>(Pointers<double>(key_places_), keys);
    for (int lane = 0; kMixture && lane < kLanes; ++lane) {
      if (channels_[lane] == nullptr) continue;
      book_flow(*channels_[lane], lane_of(species_, lane), lane_of(own_flow, lane));
    }
    const unsigned unsettled = lanes_where(is_unsettled && as_mask(taken_));
    if (__builtin_expect(unsettled, 0) != 0) settle(unsettled);
  }

  HOST_DEVICE void replay_all() {
    if (!has_tournaments_) return;
    UNROLLED for (int lane = 0; lane < kLanes; ++lane) replay(queues_[lane], lane_of(slots_, lane));
  }

  // All lanes compare equally many finalists, so that one branch serves them.
  HOST_DEVICE void find_next_keys() {
    RealLanes least[kLanes];
    UNROLLED for (int lane = 0; lane < kLanes; ++lane) least[lane] = winner_of(queues_[lane].nodes);
    for (Int node = 4; node < finalists_; node += 4) {
      UNROLLED for (int lane = 0; lane < kLanes; ++lane) {
        least[lane] = lesser(least[lane], winner_of(queues_[lane].nodes + node));
      }
    }
    keys_ = least_lane_of_each(least);
  }

  // Keeps the numbers of the empty lanes ordinary, and so fast.
  void reset_spares() {
    spare_particle_ = {-1, 0, 1, 0, 0, 0, kDisc, 0, 0};
    spare_disc_ = {0, 1};
  }

 private:
  static constexpr int kParticleShift = 6;
  static constexpr int kDiscShift = 4;
  static_assert(sizeof(Particle) == 1 << kParticleShift && sizeof(Disc) == 1 << kDiscShift);

  void set_point(int lane, const Point& point) {
    const FlightParams<double> params = flight_params_of(point, mass_of(point, 0));
    set_lane(params_.spacing, lane, params.spacing);
    set_lane(params_.pitch, lane, params.pitch);
    set_lane(params_.per_spacing, lane, params.per_spacing);
    set_lane(params_.per_pitch, lane, params.per_pitch);
    set_lane(params_.columns, lane, params.columns);
    set_lane(params_.margin, lane, params.margin);
    set_lane(params_.reach, lane, params.reach);
    set_lane(params_.sites, lane, params.sites);
    set_lane(params_.period, lane, params.period);
    set_lane(params_.mass, lane, params.mass);
    set_lane(params_.force, lane, params.force);
    set_lane(params_.acceleration, lane, params.acceleration);
    set_lane(params_.cyclotron, lane, params.cyclotron);
    set_lane(magnetic_, lane, point.magnetic);
    set_lane(wall_events_, lane, -static_cast<Int>(has_wall_events(point)));
    points_[lane] = &point;
  }

  void set_queue(int lane, const EventQueue<RealLanes>& queue) {
    queues_[lane] = queue;
    set_lane(key_rows_, lane, address_of(keys_of(queue)));
    finalists_ = 0;
    has_tournaments_ = false;
    for (const EventQueue<RealLanes>& other : queues_) {
      finalists_ = other.finalists > finalists_ ? other.finalists : finalists_;
      has_tournaments_ = has_tournaments_ || other.first_leaf > 0;
    }
  }

  OUT_OF_LINE void settle(unsigned lanes) {
    for (; lanes != 0; lanes &= lanes - 1) {
      const int lane = __builtin_ctz(lanes);
      *key_places_[lane] = settle_flight(*channels_[lane], lane_of(slots_, lane));
    }
  }

  // Of the event under way.
  RealLanes keys_{};
  IntLanes slots_{}, goals_{}, species_{};
  Places<Particle> particles_{};
  Places<Disc> discs_{};
  Places<double> key_places_{};
  ParticleState<RealLanes> state_{};
  Vec2<RealLanes> aim_{};
  MarchState<RealLanes> march_{};

  // Of the replicas.
  StepSums<RealLanes> sums_{};
  IntLanes taken_{}, wall_events_{};  // all ones where true
  IntLanes particle_rows_{}, disc_rows_{}, key_rows_{};
  EventQueue<RealLanes> queues_[kLanes]{};
  Int finalists_ = 0;
  bool has_tournaments_ = false;
  FlightParams<RealLanes> params_{};
  RealLanes magnetic_{};
  const Channel* channels_[kLanes]{};
  const Point* points_[kLanes]{};

  Particle spare_particle_{};
  Disc spare_disc_{};
  RealLanes spare_nodes_[kFinalists<RealLanes>]{};
};

}  // namespace lorentz
