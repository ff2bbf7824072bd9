// What `thermostatted` does for one replica, for the collisions of a whole pack.
#pragma once
#include "../engine/thermostat.h"
#include "transpose.h"

namespace lorentz {

// The records and the draws of each lane's disc, between the stages of an event.
template <class Real>
struct DrawnSpins {
  LanePointers<Real> places;
  IntOf<Real> discs;
  Fields<Real, 4> records;
  NewSpin<Real> spins;
};

// A RandomStream for each lane, with its keys worked out in advance.
template <class Integer>
struct LaneStreams {
  Vec2<Integer> keys[kPhiloxRounds];
  Integer point, replica;

  [[nodiscard]] HOST_DEVICE Vec2<Integer> key(int round) const { return keys[round]; }
};

template <class Real>
class PackThermostat {
  using Integer = IntOf<Real>;

 public:
  static constexpr int kStages = 1 + kDrawStages;

  void vacate(int lane) { set_has_one(lane, false); }

  void seat(int lane, const Channel& channel) {
    set_has_one(lane, has_thermostat(*channel.point));
    rows_.set(lane, thermostat_of(channel));
    const RandomStream stream = stream_of(channel);
    for (int round = 0; round < kPhiloxRounds; ++round)
      set_lane(streams_.keys[round], lane, stream.key(round));
    set_lane(streams_.point, lane, stream.point);
    set_lane(streams_.replica, lane, stream.replica);
  }

  // Lanes without a collision or a thermostat use a spare record, which is that of a free disc.
  HOST_DEVICE void point_at(DrawnSpins<Real>& drawn, MaskOf<Real> at_disc, Integer disc) {
    if (lanes_ == 0) return;
    static_assert(sizeof(Thermostat) == 1 << 5);
    drawn.places.point_into(rows_, disc << 5, at_disc && has_one_ > 0, &spare_);
    drawn.discs = disc;
  }

  HOST_DEVICE void do_stage(int stage, DrawnSpins<Real>& drawn) const {
    if (lanes_ == 0) return;
    if (stage == 0) {
      drawn.records = gather<Real, 4>(drawn.places);
      return;
    }
    const auto& [hits, heat, spread, coupling] = drawn.records.each;
    do_draw_stage(stage - 1, streams_, drawn.discs, hits, spread, coupling, drawn.spins);
  }

  HOST_DEVICE void apply(DrawnSpins<Real>& drawn, Real eta, Real& spin) const {
    if (lanes_ == 0) return;
    auto& [hits, heat, spread, coupling] = drawn.records.each;
    hits = hits + 1.0;
    heat = heat + renew_spin(drawn.spins, eta, spin);
    scatter<2>(drawn.places, drawn.records);
  }

 private:
  void set_has_one(int lane, bool has_one) {
    set_bit(lanes_, lane, has_one);
    set_lane(has_one_, lane, static_cast<Int>(has_one));
  }

  LanePointers<Real> rows_{};
  LaneStreams<Integer> streams_{};
  Integer has_one_{};
  unsigned lanes_ = 0;
  Thermostat spare_{};
};

}  // namespace lorentz
