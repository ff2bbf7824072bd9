// Moves 8-byte fields between one record per lane and packs.
#pragma once
#include "../physics/flight_params.h"
#include "lanes.h"

namespace lorentz {

inline Int address_of(const void* place) { return reinterpret_cast<Int>(place); }

// A pointer for each lane, held as numbers so that one instruction can work out all of them.
template <class Record>
struct Places {
  IntLanes addresses;

  HOST_DEVICE Record* operator[](int lane) const {
    return reinterpret_cast<Record*>(lane_of(addresses, lane));  // NOLINT(*-no-int-to-ptr)
  }
};

// The same in registers, where no store can be taken to change them.
template <class Record>
class Pointers {
 public:
  HOST_DEVICE explicit Pointers(const Places<Record>& places) {
    UNROLLED for (int lane = 0; lane < kLanes; ++lane) each_[lane] = places[lane];
  }
  HOST_DEVICE Record* operator[](int lane) const { return each_[lane]; }

 private:
  Record* each_[kLanes];
};

template <std::size_t kOffset, class Records>
HOST_DEVICE void scatter_first(const Records& records, RealLanes values) {
  UNROLLED for (int lane = 0; lane < kLanes; ++lane) {
    const double value = lane_of(values, lane);
    __builtin_memcpy(fields_of<kOffset>(records[lane]), &value, sizeof value);
  }
}

// One particle to a lane, from `first` on. Lanes beyond `last` repeat it.
HOST_DEVICE void load_states(Particle* first, Particle* last, ParticleState<RealLanes>& state) {
  Particle* records[kLanes];
  UNROLLED for (int lane = 0; lane < kLanes; ++lane) records[lane] =
      last - first > lane ? first + lane : last;
  const Vec2<RealLanes> time_and_site = gather_pair<offsetof(Particle, time)>(records);
  state.position = gather_pair<offsetof(Particle, x)>(records);
  state.velocity = gather_pair<offsetof(Particle, vx)>(records);
  state.time = time_and_site.x;
  state.site = to_bits(time_and_site.y);
}

}  // namespace lorentz
