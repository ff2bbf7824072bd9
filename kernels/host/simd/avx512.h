// What vector_mask.h and portable.h do, in the instructions of AVX-512.
#pragma once
#include <immintrin.h>

#include "pack.h"

namespace lorentz {

template <>
struct Mask<8> {
  __mmask8 all;

  friend HOST_DEVICE Mask operator&&(Mask a, Mask b) { return {_kand_mask8(a.all, b.all)}; }
  friend HOST_DEVICE Mask operator||(Mask a, Mask b) { return {_kor_mask8(a.all, b.all)}; }
  friend HOST_DEVICE Mask operator!(Mask a) { return {_knot_mask8(a.all)}; }
};

template <>
struct Mask<4> {
  __mmask16 all;

  friend HOST_DEVICE Mask operator&&(Mask a, Mask b) { return {_kand_mask16(a.all, b.all)}; }
  friend HOST_DEVICE Mask operator||(Mask a, Mask b) { return {_kor_mask16(a.all, b.all)}; }
  friend HOST_DEVICE Mask operator!(Mask a) { return {_knot_mask16(a.all)}; }
};

template <int kBytes>
HOST_DEVICE unsigned lanes_where(Mask<kBytes> mask) {
  return mask.all;
}

HOST_DEVICE Mask<8> is_less(Pack<double> a, Pack<double> b) {
  return {_mm512_cmp_pd_mask(a.all, b.all, _CMP_LT_OQ)};
}
HOST_DEVICE Mask<4> is_less(Pack<Single> a, Pack<Single> b) {
  return {_mm512_cmp_ps_mask(a.all, b.all, _CMP_LT_OQ)};
}
HOST_DEVICE Mask<8> is_less(Pack<Int> a, Pack<Int> b) {
  return {_mm512_cmplt_epi64_mask(a.all, b.all)};
}
HOST_DEVICE Mask<4> is_less(Pack<int> a, Pack<int> b) {
  return {_mm512_cmplt_epi32_mask(__m512i(a.all), __m512i(b.all))};
}

template <class Element>
HOST_DEVICE Pack<Element> select(Mask<sizeof(Element)> mask, Pack<Element> yes, Pack<Element> no) {
  if constexpr (sizeof(Element) == 8) {
    return decltype(no.all)(_mm512_mask_blend_pd(mask.all, __m512d(no.all), __m512d(yes.all)));
  } else {
    return decltype(no.all)(_mm512_mask_blend_ps(mask.all, __m512(no.all), __m512(yes.all)));
  }
}

template <class Element>
HOST_DEVICE Pack<Element> only_if(Mask<sizeof(Element)> mask, Pack<Element> value) {
  if constexpr (sizeof(Element) == 8) {
    return decltype(value.all)(_mm512_maskz_mov_pd(mask.all, __m512d(value.all)));
  } else {
    return decltype(value.all)(_mm512_maskz_mov_ps(mask.all, __m512(value.all)));
  }
}

HOST_DEVICE Pack<double> lesser(Pack<double> a, Pack<double> b) {
  return _mm512_min_pd(a.all, b.all);
}
HOST_DEVICE Pack<Single> lesser(Pack<Single> a, Pack<Single> b) {
  return _mm512_min_ps(a.all, b.all);
}
HOST_DEVICE Pack<int> lesser(Pack<int> a, Pack<int> b) {
  return Vector<int>(_mm512_min_epi32(__m512i(a.all), __m512i(b.all)));
}
HOST_DEVICE Pack<double> greater(Pack<double> a, Pack<double> b) {
  return _mm512_max_pd(a.all, b.all);
}
HOST_DEVICE Pack<Single> greater(Pack<Single> a, Pack<Single> b) {
  return _mm512_max_ps(a.all, b.all);
}
HOST_DEVICE Pack<double> root(Pack<double> a) { return _mm512_sqrt_pd(a.all); }
HOST_DEVICE Pack<Single> root(Pack<Single> a) { return _mm512_sqrt_ps(a.all); }
HOST_DEVICE Pack<double> fused(Pack<double> a, Pack<double> b, Pack<double> c) {
  return _mm512_fmadd_pd(a.all, b.all, c.all);
}
HOST_DEVICE Pack<Single> fused(Pack<Single> a, Pack<Single> b, Pack<Single> c) {
  return _mm512_fmadd_ps(a.all, b.all, c.all);
}
HOST_DEVICE Pack<Int> word_product(Pack<Int> a, Pack<Int> b) {
  return _mm512_mul_epu32(a.all, b.all);
}

HOST_DEVICE Pack<int> truncated(Pack<Single> a) { return Vector<int>(_mm512_cvttps_epi32(a.all)); }
HOST_DEVICE Pack<Single> converted(Pack<int> a) { return _mm512_cvtepi32_ps(__m512i(a.all)); }

HOST_DEVICE __m256 half_of(__m512 a, int part) {
  return part == 0 ? _mm512_castps512_ps256(a) : _mm512_extractf32x8_ps(a, 1);
}
HOST_DEVICE Pack<double> widened(Pack<Single> a, int part) {
  return _mm512_cvtps_pd(half_of(a.all, part));
}
HOST_DEVICE Pack<Int> widened(Pack<int> a, int part) {
  return _mm512_cvtepi32_epi64(__m256i(half_of(__m512(a.all), part)));
}

HOST_DEVICE Pack<int> low_words(Pack<Int> first, Pack<Int> second) {
  const Pack<int> even = lane_numbers<Pack<int>>() << 1;
  return Vector<int>(_mm512_permutex2var_epi32(first.all, __m512i(even.all), second.all));
}

template <class Element>
HOST_DEVICE Pack<Element> interleaved(Pack<Element> a, Pack<Element> b, int half) {
  if constexpr (sizeof(Element) == 8) {
    return half == 0 ? _mm512_unpacklo_pd(a.all, b.all) : _mm512_unpackhi_pd(a.all, b.all);
  } else {
    const auto x = __m512(a.all);
    const auto y = __m512(b.all);
    return decltype(a.all)(half == 0 ? _mm512_unpacklo_ps(x, y) : _mm512_unpackhi_ps(x, y));
  }
}

template <class Element>
HOST_DEVICE Pack<Element> alternate_chunks(Pack<Element> a, Pack<Element> b, int parity) {
  const auto x = __m512d(a.all);
  const auto y = __m512d(b.all);
  return decltype(a.all)(parity == 0 ? _mm512_shuffle_f64x2(x, y, 0x88)
                                     : _mm512_shuffle_f64x2(x, y, 0xdd));
}

// Loads a chunk from each place(n). The gather and scatter instructions are slower than these loads
// and the stores below.
template <class Places>
HOST_DEVICE void load_chunks(Places place, Pack<double>& chunks) {
  chunks = _mm512_castpd128_pd512(_mm_loadu_pd(place(0)));
  chunks = _mm512_insertf64x2(chunks.all, _mm_loadu_pd(place(1)), 1);
  chunks = _mm512_insertf64x2(chunks.all, _mm_loadu_pd(place(2)), 2);
  chunks = _mm512_insertf64x2(chunks.all, _mm_loadu_pd(place(3)), 3);
}

template <class Places>
HOST_DEVICE void store_chunks(Places place, Pack<double> chunks) {
  _mm_storeu_pd(place(0), _mm512_castpd512_pd128(chunks.all));
  _mm_storeu_pd(place(1), _mm512_extractf64x2_pd(chunks.all, 1));
  _mm_storeu_pd(place(2), _mm512_extractf64x2_pd(chunks.all, 2));
  _mm_storeu_pd(place(3), _mm512_extractf64x2_pd(chunks.all, 3));
}

template <class Places>
HOST_DEVICE void load_chunks(Places place, Pack<double>& first, Pack<double>& second) {
  const auto two_from = [&](int n) LAMBDA_INLINE -> Pack<double> {
    const __m512d lower = _mm512_castpd256_pd512(_mm256_loadu_pd(place(n)));
    return _mm512_insertf64x4(lower, _mm256_loadu_pd(place(n + 1)), 1);
  };
  const Pack<double> a = two_from(0);
  const Pack<double> b = two_from(2);
  first = alternate_chunks(a, b, 0);
  second = alternate_chunks(a, b, 1);
}

template <class Places>
HOST_DEVICE void store_chunks(Places place, Pack<double> first, Pack<double> second) {
  repeat<2>([&](int half) LAMBDA_INLINE {
    const Vector<Int> order = Vector<Int>{0, 1, 8, 9, 2, 3, 10, 11} + Int{4} * half;
    const __m512d two = _mm512_permutex2var_pd(first.all, order, second.all);
    _mm256_storeu_pd(place(2 * half), _mm512_castpd512_pd256(two));
    _mm256_storeu_pd(place(2 * half + 1), _mm512_extractf64x4_pd(two, 1));
  });
}

}  // namespace lorentz
