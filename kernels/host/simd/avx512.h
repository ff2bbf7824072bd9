// What vector_mask.h and portable.h do, in the instructions of AVX-512.
#pragma once
#include <immintrin.h>

#include "pack.h"

namespace lorentz {

struct MaskLanes {
  __mmask8 all;
};

HOST_DEVICE MaskLanes as_mask(IntLanes flags) { return {_mm512_movepi64_mask(flags.all)}; }

HOST_DEVICE MaskLanes operator<(RealLanes a, RealLanes b) {
  return {_mm512_cmp_pd_mask(a.all, b.all, _CMP_LT_OQ)};
}
HOST_DEVICE MaskLanes operator<(IntLanes a, IntLanes b) {
  return {_mm512_cmplt_epi64_mask(a.all, b.all)};
}

HOST_DEVICE MaskLanes operator&&(MaskLanes a, MaskLanes b) { return {_kand_mask8(a.all, b.all)}; }
HOST_DEVICE MaskLanes operator||(MaskLanes a, MaskLanes b) { return {_kor_mask8(a.all, b.all)}; }
HOST_DEVICE MaskLanes operator!(MaskLanes a) { return {_knot_mask8(a.all)}; }

HOST_DEVICE IntLanes only_if(MaskLanes mask, IntLanes value) {
  return IntVector(_mm512_maskz_mov_epi64(mask.all, value.all));
}
HOST_DEVICE RealLanes select(MaskLanes mask, RealLanes yes, RealLanes no) {
  return RealVector(_mm512_mask_blend_pd(mask.all, no.all, yes.all));
}
HOST_DEVICE RealLanes lesser(RealLanes a, RealLanes b) {
  return RealVector(_mm512_min_pd(a.all, b.all));
}
HOST_DEVICE RealLanes greater(RealLanes a, RealLanes b) {
  return RealVector(_mm512_max_pd(a.all, b.all));
}
HOST_DEVICE RealLanes root(RealLanes a) { return RealVector(_mm512_sqrt_pd(a.all)); }
HOST_DEVICE RealLanes fused(RealLanes a, RealLanes b, RealLanes c) {
  return RealVector(_mm512_fmadd_pd(a.all, b.all, c.all));
}
HOST_DEVICE IntLanes word_product(IntLanes a, IntLanes b) {
  return IntVector(_mm512_mul_epu32(a.all, b.all));
}
HOST_DEVICE unsigned lanes_where(MaskLanes mask) { return mask.all; }

// A pair of fields from every second record. The gather instructions are slower.
template <std::size_t kOffset, class Records>
HOST_DEVICE __m512d load_alternate(const Records& records, int first) {
  const auto pair = [&](int n) LAMBDA_INLINE {
    return _mm_loadu_pd(fields_of<kOffset>(records[first + 2 * n]));
  };
  const __m512d two = _mm512_insertf64x2(_mm512_castpd128_pd512(pair(0)), pair(1), 1);
  return _mm512_insertf64x2(_mm512_insertf64x2(two, pair(2), 2), pair(3), 3);
}

template <std::size_t kOffset, class Records>
HOST_DEVICE void store_alternate(const Records& records, int first, __m512d pairs) {
  _mm_storeu_pd(fields_of<kOffset>(records[first]), _mm512_castpd512_pd128(pairs));
  _mm_storeu_pd(fields_of<kOffset>(records[first + 2]), _mm512_extractf64x2_pd(pairs, 1));
  _mm_storeu_pd(fields_of<kOffset>(records[first + 4]), _mm512_extractf64x2_pd(pairs, 2));
  _mm_storeu_pd(fields_of<kOffset>(records[first + 6]), _mm512_extractf64x2_pd(pairs, 3));
}

template <std::size_t kOffset, class Records>
HOST_DEVICE Vec2<RealLanes> gather_pair(const Records& records) {
  const __m512d even = load_alternate<kOffset>(records, 0);
  const __m512d odd = load_alternate<kOffset>(records, 1);
  return {RealVector(_mm512_unpacklo_pd(even, odd)), RealVector(_mm512_unpackhi_pd(even, odd))};
}

template <std::size_t kOffset, class Records>
HOST_DEVICE void scatter_pair(const Records& records, RealLanes first, RealLanes second) {
  store_alternate<kOffset>(records, 0, _mm512_unpacklo_pd(first.all, second.all));
  store_alternate<kOffset>(records, 1, _mm512_unpackhi_pd(first.all, second.all));
}

HOST_DEVICE RealLanes least_lane_of_each(const RealLanes (&packs)[kLanes]) {
  const auto of_two = [&](int first) LAMBDA_INLINE {
    const RealVector a = packs[first].all;
    const RealVector b = packs[first + 1].all;
    return _mm512_min_pd(_mm512_unpacklo_pd(a, b), _mm512_unpackhi_pd(a, b));
  };
  // Of the even and the odd quarters.
  const auto merged = [](__m512d a, __m512d b) LAMBDA_INLINE {
    return _mm512_min_pd(_mm512_shuffle_f64x2(a, b, 0x88), _mm512_shuffle_f64x2(a, b, 0xdd));
  };
  return RealVector(merged(merged(of_two(0), of_two(2)), merged(of_two(4), of_two(6))));
}

}  // namespace lorentz
