// Moves 8-byte fields between one record per lane and packs.
#pragma once
#include <cstddef>

#include "../physics/course.h"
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

template <std::size_t kOffset, class Record>
HOST_DEVICE double* fields_of(Record* record) {
  return reinterpret_cast<double*>(reinterpret_cast<char*>(record) + kOffset);
}

template <std::size_t kOffset, class Records>
HOST_DEVICE Vec2<RealLanes> gather_pair(const Records& records) {
#if LORENTZ_AVX2
  const __m256d even =
      _mm256_loadu2_m128d(fields_of<kOffset>(records[2]), fields_of<kOffset>(records[0]));
  const __m256d odd =
      _mm256_loadu2_m128d(fields_of<kOffset>(records[3]), fields_of<kOffset>(records[1]));
  return {RealVector(_mm256_unpacklo_pd(even, odd)), RealVector(_mm256_unpackhi_pd(even, odd))};
#else
  Vec2<RealLanes> pair{};
  for (int lane = 0; lane < kLanes; ++lane) {
    Vec2<double> fields{};
    __builtin_memcpy(&fields, fields_of<kOffset>(records[lane]), sizeof fields);
    set_lane(pair, lane, fields);
  }
  return pair;
#endif
}

template <std::size_t kOffset, class Records>
HOST_DEVICE void scatter_pair(const Records& records, RealLanes first, RealLanes second) {
#if LORENTZ_AVX2
  _mm256_storeu2_m128d(fields_of<kOffset>(records[2]), fields_of<kOffset>(records[0]),
                       _mm256_unpacklo_pd(first.all, second.all));
  _mm256_storeu2_m128d(fields_of<kOffset>(records[3]), fields_of<kOffset>(records[1]),
                       _mm256_unpackhi_pd(first.all, second.all));
#else
  for (int lane = 0; lane < kLanes; ++lane) {
    const Vec2<double> fields{lane_of(first, lane), lane_of(second, lane)};
    __builtin_memcpy(fields_of<kOffset>(records[lane]), &fields, sizeof fields);
  }
#endif
}

template <std::size_t kOffset, class Records>
HOST_DEVICE void scatter_first(const Records& records, RealLanes values) {
  UNROLLED for (int lane = 0; lane < kLanes; ++lane) {
    const double value = lane_of(values, lane);
    __builtin_memcpy(fields_of<kOffset>(records[lane]), &value, sizeof value);
  }
}

// Lane i of the result is the least lane of packs[i].
HOST_DEVICE RealLanes least_lane_of_each(const RealLanes (&packs)[kLanes]) {
#if LORENTZ_AVX2
  const auto of_two = [](RealVector a, RealVector b) {
    return _mm256_min_pd(_mm256_unpacklo_pd(a, b), _mm256_unpackhi_pd(a, b));
  };
  const __m256d low = of_two(packs[0].all, packs[1].all);
  const __m256d high = of_two(packs[2].all, packs[3].all);
  return RealVector(
      _mm256_min_pd(_mm256_blend_pd(low, high, 0xc), _mm256_permute2f128_pd(low, high, 0x21)));
#else
  return each_lane<RealLanes>([&](int lane) { return least_lane(packs[lane]); });
#endif
}

// One particle to a lane, from `first` on. Lanes beyond `last` repeat it.
HOST_DEVICE void load_movers(Particle* first, Particle* last, Mover<RealLanes>& mover) {
  Particle* records[kLanes];
  UNROLLED for (int lane = 0; lane < kLanes; ++lane) records[lane] =
      last - first > lane ? first + lane : last;
  const Vec2<RealLanes> time_and_site = gather_pair<offsetof(Particle, time)>(records);
  mover.position = gather_pair<offsetof(Particle, x)>(records);
  mover.velocity = gather_pair<offsetof(Particle, vx)>(records);
  mover.time = time_and_site.x;
  mover.site = to_bits(time_and_site.y);
}

}  // namespace lorentz
