// What `thermostatted` does for one replica, for the collisions of a whole pack.
#pragma once
#include "../engine/thermostat.h"
#include "transpose.h"

namespace lorentz {

// The records and the draws of each lane's disc, between two stages of an event.
template <class Real>
struct DrawnSpins {
  LanePointers<Real> places;
  Fields<Real, 4> records;
  NewSpin<Real> spins;
};

template <class Real>
class PackThermostat {
  using Integer = IntOf<Real>;

 public:
  void vacate(int lane) { set_has_one(lane, false); }

  void seat(int lane, const Channel& channel) {
    set_has_one(lane, has_thermostat(*channel.point));
    rows_.set(lane, thermostat_of(channel));
    const RandomStream stream = stream_of(channel);
    set_lane(streams_.seed, lane, stream.seed);
    set_lane(streams_.point, lane, stream.point);
    set_lane(streams_.replica, lane, stream.replica);
  }

  // Lanes without a collision or a thermostat use a spare record, which is that of a free disc.
  HOST_DEVICE void draw(DrawnSpins<Real>& drawn, MaskOf<Real> at_disc, Integer disc) {
    if (lanes_ == 0) return;
    static_assert(sizeof(Thermostat) == 1 << 5);
    drawn.places.point_into(rows_, disc << 5, at_disc && has_one_ > 0, &spare_);
    drawn.records = gather<Real, 4>(drawn.places);
    const auto& [hits, heat, spread, coupling] = drawn.records.each;
    drawn.spins = draw_spin(streams_, disc, hits, spread, coupling);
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
  StreamOf<Integer> streams_{};
  Integer has_one_{};
  unsigned lanes_ = 0;
  Thermostat spare_{};
};

}  // namespace lorentz
