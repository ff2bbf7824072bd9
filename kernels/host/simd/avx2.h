// What portable.h does, in the instructions of AVX2.
#pragma once
#include <immintrin.h>

#include "vector_mask.h"

namespace lorentz {

HOST_DEVICE RealLanes select(MaskLanes mask, RealLanes yes, RealLanes no) {
  return RealVector(_mm256_blendv_pd(no.all, yes.all, RealVector(mask.all)));
}
HOST_DEVICE RealLanes lesser(RealLanes a, RealLanes b) {
  return RealVector(_mm256_min_pd(a.all, b.all));
}
HOST_DEVICE RealLanes greater(RealLanes a, RealLanes b) {
  return RealVector(_mm256_max_pd(a.all, b.all));
}
HOST_DEVICE RealLanes root(RealLanes a) { return RealVector(_mm256_sqrt_pd(a.all)); }
HOST_DEVICE RealLanes fused(RealLanes a, RealLanes b, RealLanes c) {
  return RealVector(_mm256_fmadd_pd(a.all, b.all, c.all));
}
HOST_DEVICE IntLanes word_product(IntLanes a, IntLanes b) {
  return IntVector(_mm256_mul_epu32(a.all, b.all));
}
HOST_DEVICE unsigned lanes_where(MaskLanes mask) {
  return _mm256_movemask_pd(RealVector(mask.all));
}

template <std::size_t kOffset, class Records>
HOST_DEVICE Vec2<RealLanes> gather_pair(const Records& records) {
  const __m256d even =
      _mm256_loadu2_m128d(fields_of<kOffset>(records[2]), fields_of<kOffset>(records[0]));
  const __m256d odd =
      _mm256_loadu2_m128d(fields_of<kOffset>(records[3]), fields_of<kOffset>(records[1]));
  return {RealVector(_mm256_unpacklo_pd(even, odd)), RealVector(_mm256_unpackhi_pd(even, odd))};
}

template <std::size_t kOffset, class Records>
HOST_DEVICE void scatter_pair(const Records& records, RealLanes first, RealLanes second) {
  _mm256_storeu2_m128d(fields_of<kOffset>(records[2]), fields_of<kOffset>(records[0]),
                       _mm256_unpacklo_pd(first.all, second.all));
  _mm256_storeu2_m128d(fields_of<kOffset>(records[3]), fields_of<kOffset>(records[1]),
                       _mm256_unpackhi_pd(first.all, second.all));
}

HOST_DEVICE RealLanes least_lane_of_each(const RealLanes (&packs)[kLanes]) {
  const auto of_two = [](RealVector a, RealVector b) {
    return _mm256_min_pd(_mm256_unpacklo_pd(a, b), _mm256_unpackhi_pd(a, b));
  };
  const __m256d low = of_two(packs[0].all, packs[1].all);
  const __m256d high = of_two(packs[2].all, packs[3].all);
  return RealVector(
      _mm256_min_pd(_mm256_blend_pd(low, high, 0xc), _mm256_permute2f128_pd(low, high, 0x21)));
}

}  // namespace lorentz
