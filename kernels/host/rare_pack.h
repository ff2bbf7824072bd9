// The rare events of several replicas, done side by side. One at a time, each would cost as much as
// twenty collisions, since it is one long chain of roots and divisions.
#pragma once
#include "../engine/rare_events.h"
#include "records.h"

namespace lorentz {

class RarePack {
 public:
  [[nodiscard]] int size() const { return size_; }

  // Whether there is room for an event of this replica. All must belong to the same point.
  [[nodiscard]] bool takes(const Channel& channel) const {
    return size_ == 0 || (size_ < kPackLanes && channel.point == channels_[0]->point);
  }

  void add(const Channel& channel, int slot) {
    channels_[size_] = &channel;
    slots_[size_++] = slot;
  }

  // Does what `do_rare_event` does, for each event that was added.
  OUT_OF_LINE void do_all() const {
    const Point& point = *channels_[0]->point;
    Particles<RealPack> particles;
    gather_particles(
        [&](int lane)
            LAMBDA_INLINE { return reinterpret_cast<char*>(&particle(lesser(lane, size_ - 1))); },
        particles);
    auto& [state, labels, serials] = particles;
    FlightParams<RealPack> params =
        flight_params_of(point, nullptr, masses_of<RealPack>(point, labels.species));
    if constexpr (kAnyRadii) {
      params.radii = recast<ScalarOf<IntOf<RealPack>>>(
          of_each(0, [](const Channel& channel) { return reinterpret_cast<Int>(channel.radii); }));
    }
    RareEvent<RealPack> events =
        begin_rare_event(point, params, labels.goal, [&]() LAMBDA_INLINE { return draw(); }, state);
    fly_on(params, events, state);
    for (int lane = 0; lane < size_; ++lane) {
      put(particle(lane), lane_of(state, lane));
      set_goal(particle(lane), lane_of(events.goal, lane));
      const RareEvent<Scalar> event = event_of(events, lane);
      note_wall(*channels_[lane], slots_[lane], event);
      note_flight(*channels_[lane], slots_[lane], event);
    }
  }

 private:
  [[nodiscard]] HOST_DEVICE Particle& particle(int lane) const {
    return channels_[lane]->particles[slots_[lane]];
  }

  // number_of(channel) for the lanes of one wide part. Unused lanes repeat the last event.
  template <class Number>
  [[nodiscard]] HOST_DEVICE Pack<Int> of_each(int part, Number number_of) const {
    constexpr int kEach = kWidth<Pack<Int>>;
    Int numbers[kEach];
    for (int n = 0; n < kEach; ++n) {
      numbers[n] = number_of(*channels_[lesser(part * kEach + n, size_ - 1)]);
    }
    Pack<Int> pack;
    load_lanes(numbers, pack);
    return pack;
  }

  [[nodiscard]] HOST_DEVICE Four<RealPack> draw() const {
    return uniforms_of<RealPack>(stream_of(*channels_[0]), kForWalls, [&](int part) LAMBDA_INLINE {
      return Draw<Pack<Int>>{
          of_each(part, [](const Channel& channel) { return channel.replica->index; }),
          of_each(part, [](const Channel& channel) { return channel.replica->wall_draws; })};
    });
  }

  HOST_DEVICE static RareEvent<Scalar> event_of(const RareEvent<RealPack>& events, int lane) {
    return {lane_of(events.side, lane),
            lane_of(events.goal, lane),
            lane_of(events.heat, lane),
            {lane_of(events.flow.particles, lane), lane_of(events.flow.energy, lane)},
            lane_of(events.departure, lane)};
  }

  const Channel* channels_[kPackLanes];
  int slots_[kPackLanes];
  int size_ = 0;
};

}  // namespace lorentz
