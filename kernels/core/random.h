// Counter-based random numbers: Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011).
#pragma once
#include "elementary.h"

namespace lorentz {

constexpr Int kLowWord = 0xffffffff;

// The 64-bit product of the low words of a and b.
HOST_DEVICE Int word_product(Int a, Int b) {
  return static_cast<Int>(static_cast<Bits>(a & kLowWord) * static_cast<Bits>(b & kLowWord));
}

HOST_DEVICE Int high_word(Int a) { return static_cast<Int>(static_cast<Bits>(a) >> 32); }

template <class T>
struct Four {
  T a, b, c, d;
};

// Only the low 32 bits of each word count, in the arguments as in the result.
template <class Integer>
HOST_DEVICE Four<Integer> philox(Four<Integer> counter, Int key_low, Int key_high) {
  UNROLLED for (Int round = 0; round < 10; ++round) {
    const Integer first = word_product(counter.a, Int{0xD2511F53});
    const Integer second = word_product(counter.c, Int{0xCD9E8D57});
    counter = {high_word(second) ^ counter.b ^ (key_low + round * 0x9E3779B9), second,
               high_word(first) ^ counter.d ^ (key_high + round * 0xBB67AE85), first};
  }
  return counter;
}

// One replica's source of random numbers.
struct RandomStream {
  Int seed, point, replica;
};

// Four uniform numbers in (0, 1): the index-th draw that this replica makes for this purpose.
template <class Integer>
HOST_DEVICE auto uniforms(const RandomStream& stream, Int purpose, Integer index) {
  const Four<Integer> words =
      philox<Integer>({index, high_word(index) | (purpose << 28), stream.replica, stream.point},
                      stream.seed & kLowWord, stream.seed >> 32);
  const auto uniform = [](Integer word)
                           LAMBDA_INLINE { return (to_real(word & kLowWord) + 0.5) * 0x1p-32; };
  return Four<decltype(to_real(index))>{uniform(words.a), uniform(words.b), uniform(words.c),
                                        uniform(words.d)};
}

// The length of a pair of independent unit normals.
template <class Real>
HOST_DEVICE Real rayleigh(Real uniform) {
  return root(-2.0 * logarithm(uniform));
}

template <class Real>
HOST_DEVICE Vec2<Real> normal_pair(Real first, Real second) {
  return rayleigh(first) * direction(second);
}

}  // namespace lorentz
