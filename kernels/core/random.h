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

// Narrows 64-bit lanes to their low 32 bits. Only the version for packs uses the second argument.
HOST_DEVICE int low_words(Int first, Int /*second*/) { return static_cast<int>(first); }

template <class T>
struct Four {
  T a, b, c, d;
};

constexpr int kPhiloxRounds = 10;

// The two words of the key in one round.
HOST_DEVICE Vec2<Int> round_key(Int seed, Int round) {
  return {(seed & kLowWord) + round * 0x9E3779B9, high_word(seed) + round * 0xBB67AE85};
}

// Scrambles a counter into four random words, with the keys that `key_of(round)` gives. Only the
// low 32 bits of each word count, in the arguments as in the result.
template <class Integer, class Keys>
HOST_DEVICE Four<Integer> philox(Four<Integer> counter, Keys key_of) {
  UNROLLED for (int round = 0; round < kPhiloxRounds; ++round) {
    const Integer first = word_product(counter.a, Int{0xD2511F53});
    const Integer second = word_product(counter.c, Int{0xCD9E8D57});
    const auto key = key_of(round);
    counter = {high_word(second) ^ counter.b ^ key.x, second, high_word(first) ^ counter.d ^ key.y,
               first};
  }
  return counter;
}

// One replica's source of random numbers.
struct RandomStream {
  Int seed, point, replica;

  [[nodiscard]] HOST_DEVICE Vec2<Int> key(int round) const { return round_key(seed, round); }
};

// Turns a random word into a uniform number in (0, 1). A pack of `Single` has twice the lanes of a
// pack of words, and takes its upper half from `second`.
template <class Real, class Integer>
HOST_DEVICE Real uniform_of(Integer first, [[maybe_unused]] Integer second) {
  if constexpr (kIsSingle<Real>) {
    const Real steps = converted((low_words(first, second) >> 1) & 0x7fffffff);
    return lesser((steps + 0.5) * 0x1p-31, Real(1 - 0x1p-24));
  } else {
    return (to_real(first & kLowWord) + 0.5) * 0x1p-32;
  }
}

// Which of a point's random numbers: draw number `number` of a replica.
template <class Integer>
struct Draw {
  Integer replica, number;
};

template <class Integer, class Stream>
HOST_DEVICE Four<Integer> random_words(const Stream& stream, Int purpose,
                                       const Draw<Integer>& draw) {
  return philox<Integer>(
      {draw.number, high_word(draw.number) | (purpose << 28), draw.replica, stream.point},
      [&](int round) LAMBDA_INLINE { return stream.key(round); });
}

// Four uniform numbers in (0, 1) for this `purpose`, with a draw of its own in each lane.
// `draws_of(part)` gives those of the lanes in one wide part of `Real`.
template <class Real, class Draws>
HOST_DEVICE Four<Real> uniforms_of(const RandomStream& stream, Int purpose, Draws draws_of) {
  using Integer = IntOf<WideOf<Real>>;
  const Four<Integer> first = random_words(stream, purpose, draws_of(0));
  const Four<Integer> second =
      kParts<Real> == 1 ? first : random_words(stream, purpose, draws_of(1));
  return {uniform_of<Real>(first.a, second.a), uniform_of<Real>(first.b, second.b),
          uniform_of<Real>(first.c, second.c), uniform_of<Real>(first.d, second.d)};
}

// The same for draw number `draw` of the stream's own replica. In a pack, lane i holds draw number
// draw + i * 2^kLogStride.
template <class Real = double, int kLogStride = 0>
HOST_DEVICE Four<Real> uniforms(const RandomStream& stream, Int purpose, Int draw) {
  using Integer = IntOf<WideOf<Real>>;
  return uniforms_of<Real>(stream, purpose, [&](int part) LAMBDA_INLINE {
    const Integer lanes = lane_numbers<Integer>() + part * kWidth<Integer>;
    return Draw<Integer>{stream.replica, (lanes << kLogStride) + draw};
  });
}

// Turns a uniform number into a Rayleigh one: the length of a pair of independent unit normals.
template <class Real>
HOST_DEVICE Real rayleigh(Real uniform) {
  return root(-2.0 * logarithm(uniform));
}

template <class Real>
HOST_DEVICE Vec2<Real> normal_pair(Real first, Real second) {
  return rayleigh(first) * direction(second);
}

}  // namespace lorentz
