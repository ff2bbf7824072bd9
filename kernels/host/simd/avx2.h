// What portable.h does, in the instructions of AVX2.
#pragma once
#include <immintrin.h>

#include "vector_mask.h"

namespace lorentz {

template <class Element>
HOST_DEVICE Pack<Element> select(Mask<sizeof(Element)> mask, Pack<Element> yes, Pack<Element> no) {
  if constexpr (sizeof(Element) == 8) {
    return decltype(no.all)(_mm256_blendv_pd(__m256d(no.all), __m256d(yes.all), __m256d(mask.all)));
  } else {
    return decltype(no.all)(_mm256_blendv_ps(__m256(no.all), __m256(yes.all), __m256(mask.all)));
  }
}

HOST_DEVICE Pack<double> lesser(Pack<double> a, Pack<double> b) {
  return _mm256_min_pd(a.all, b.all);
}
HOST_DEVICE Pack<Single> lesser(Pack<Single> a, Pack<Single> b) {
  return _mm256_min_ps(a.all, b.all);
}
HOST_DEVICE Pack<int> lesser(Pack<int> a, Pack<int> b) {
  return Vector<int>(_mm256_min_epi32(__m256i(a.all), __m256i(b.all)));
}
HOST_DEVICE Pack<double> greater(Pack<double> a, Pack<double> b) {
  return _mm256_max_pd(a.all, b.all);
}
HOST_DEVICE Pack<Single> greater(Pack<Single> a, Pack<Single> b) {
  return _mm256_max_ps(a.all, b.all);
}
HOST_DEVICE Pack<double> root(Pack<double> a) { return _mm256_sqrt_pd(a.all); }
HOST_DEVICE Pack<Single> root(Pack<Single> a) { return _mm256_sqrt_ps(a.all); }
HOST_DEVICE Pack<double> fused(Pack<double> a, Pack<double> b, Pack<double> c) {
  return _mm256_fmadd_pd(a.all, b.all, c.all);
}
HOST_DEVICE Pack<Single> fused(Pack<Single> a, Pack<Single> b, Pack<Single> c) {
  return _mm256_fmadd_ps(a.all, b.all, c.all);
}
HOST_DEVICE Pack<Int> word_product(Pack<Int> a, Pack<Int> b) {
  return _mm256_mul_epu32(a.all, b.all);
}

HOST_DEVICE Pack<int> truncated(Pack<Single> a) { return Vector<int>(_mm256_cvttps_epi32(a.all)); }
HOST_DEVICE Pack<Single> converted(Pack<int> a) { return _mm256_cvtepi32_ps(__m256i(a.all)); }

HOST_DEVICE unsigned lanes_where(Mask<8> mask) { return _mm256_movemask_pd(__m256d(mask.all)); }
HOST_DEVICE unsigned lanes_where(Mask<4> mask) { return _mm256_movemask_ps(__m256(mask.all)); }

HOST_DEVICE __m128 half_of(__m256 a, int part) {
  return part == 0 ? _mm256_castps256_ps128(a) : _mm256_extractf128_ps(a, 1);
}
HOST_DEVICE Pack<double> widened(Pack<Single> a, int part) {
  return _mm256_cvtps_pd(half_of(a.all, part));
}
HOST_DEVICE Pack<Int> widened(Pack<int> a, int part) {
  return _mm256_cvtepi32_epi64(__m128i(half_of(__m256(a.all), part)));
}

HOST_DEVICE Pack<int> low_words(Pack<Int> first, Pack<Int> second) {
  const __m256 mixed = _mm256_shuffle_ps(__m256(first.all), __m256(second.all), 0x88);
  return Vector<int>(_mm256_permute4x64_pd(__m256d(mixed), 0xd8));
}

template <class Element>
HOST_DEVICE Pack<Element> interleaved(Pack<Element> a, Pack<Element> b, int half) {
  if constexpr (sizeof(Element) == 8) {
    return half == 0 ? _mm256_unpacklo_pd(a.all, b.all) : _mm256_unpackhi_pd(a.all, b.all);
  } else {
    const auto x = __m256(a.all);
    const auto y = __m256(b.all);
    return decltype(a.all)(half == 0 ? _mm256_unpacklo_ps(x, y) : _mm256_unpackhi_ps(x, y));
  }
}

template <class Element>
HOST_DEVICE Pack<Element> alternate_chunks(Pack<Element> a, Pack<Element> b, int parity) {
  const auto x = __m256d(a.all);
  const auto y = __m256d(b.all);
  return decltype(a.all)(parity == 0 ? _mm256_permute2f128_pd(x, y, 0x20)
                                     : _mm256_permute2f128_pd(x, y, 0x31));
}

template <class Places>
HOST_DEVICE void load_chunks(Places place, Pack<double>& chunks) {
  chunks = _mm256_insertf128_pd(_mm256_castpd128_pd256(_mm_loadu_pd(place(0))),
                                _mm_loadu_pd(place(1)), 1);
}

template <class Places>
HOST_DEVICE void store_chunks(Places place, Pack<double> chunks) {
  _mm_storeu_pd(place(0), _mm256_castpd256_pd128(chunks.all));
  _mm_storeu_pd(place(1), _mm256_extractf128_pd(chunks.all, 1));
}

template <class Places>
HOST_DEVICE void load_chunks(Places place, Pack<double>& first, Pack<double>& second) {
  const Pack<double> a = _mm256_loadu_pd(place(0));
  const Pack<double> b = _mm256_loadu_pd(place(1));
  first = alternate_chunks(a, b, 0);
  second = alternate_chunks(a, b, 1);
}

template <class Places>
HOST_DEVICE void store_chunks(Places place, Pack<double> first, Pack<double> second) {
  _mm256_storeu_pd(place(0), alternate_chunks(first, second, 0).all);
  _mm256_storeu_pd(place(1), alternate_chunks(first, second, 1).all);
}

}  // namespace lorentz
