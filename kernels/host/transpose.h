// Moves two adjacent 8-byte fields between one record per lane and two packs.
#pragma once
#include <cstddef>

#include "lanes.h"

namespace lorentz {

template <std::size_t kOffset, class Record>
HOST_DEVICE double* fields_of(Record* record) {
  return reinterpret_cast<double*>(reinterpret_cast<char*>(record) + kOffset);
}

template <std::size_t kOffset, class Record>
HOST_DEVICE Vec2<RealLanes> gather_pair(Record* const* records) {
  Vec2<RealLanes> pair;
#if LORENTZ_AVX2
  for (int i = 0; i < kVectors; ++i, records += kVectorWidth) {
    const __m256d even =
        _mm256_loadu2_m128d(fields_of<kOffset>(records[2]), fields_of<kOffset>(records[0]));
    const __m256d odd =
        _mm256_loadu2_m128d(fields_of<kOffset>(records[3]), fields_of<kOffset>(records[1]));
    pair.x.part[i] = _mm256_unpacklo_pd(even, odd);
    pair.y.part[i] = _mm256_unpackhi_pd(even, odd);
  }
#else
  for (int lane = 0; lane < kLanes; ++lane) {
    Vec2<double> fields{};
    __builtin_memcpy(&fields, fields_of<kOffset>(records[lane]), sizeof fields);
    set_lane(pair, lane, fields);
  }
#endif
  return pair;
}

template <std::size_t kOffset, class Record>
HOST_DEVICE void scatter_pair(Record* const* records, const Vec2<RealLanes>& pair) {
#if LORENTZ_AVX2
  for (int i = 0; i < kVectors; ++i, records += kVectorWidth) {
    _mm256_storeu2_m128d(fields_of<kOffset>(records[2]), fields_of<kOffset>(records[0]),
                         _mm256_unpacklo_pd(pair.x.part[i], pair.y.part[i]));
    _mm256_storeu2_m128d(fields_of<kOffset>(records[3]), fields_of<kOffset>(records[1]),
                         _mm256_unpackhi_pd(pair.x.part[i], pair.y.part[i]));
  }
#else
  for (int lane = 0; lane < kLanes; ++lane) {
    const Vec2<double> fields = lane_of(pair, lane);
    __builtin_memcpy(fields_of<kOffset>(records[lane]), &fields, sizeof fields);
  }
#endif
}

}  // namespace lorentz
