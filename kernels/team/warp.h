// The team of one warp, or one warp of a larger team. solo.h explains the operations.
#pragma once
#include "scratch.h"
#include "solo.h"

namespace lorentz {

// `Whole` is the team that the warp belongs to.
template <class Whole>
struct WarpOf {  // NOLINT(*-crtp-constructor-accessibility): it is never constructed
  static constexpr bool kIsSolo = false;

  HOST_DEVICE static int rank() {
    return static_cast<int>(Whole::kIsOneWarp ? threadIdx.x : threadIdx.x % kWarp);
  }
  HOST_DEVICE static int size() { return kWarp; }
  HOST_DEVICE static void sync() { __syncwarp(); }

  HOST_DEVICE static unsigned ranks_before() { return (1U << rank()) - 1; }
  HOST_DEVICE static unsigned ranks_where(bool holds) { return __ballot_sync(kAll, holds); }
  HOST_DEVICE static bool any(bool holds) { return __any_sync(kAll, holds); }
  HOST_DEVICE static int count(bool holds) { return count_bits(ranks_where(holds)); }
  HOST_DEVICE static int count_before(bool holds) {
    return count_bits(ranks_where(holds) & ranks_before());
  }

  template <class Number>
  HOST_DEVICE static Number value_of(int rank, Number own) {
    return __shfl_sync(kAll, own, rank);
  }

  template <class Number>
  HOST_DEVICE static Number least(Number own) {
    return reduced(own, [](Number a, Number b) { return lesser(a, b); });
  }
#if __CUDA_ARCH__ >= 800  // which reduces integers in one instruction
  HOST_DEVICE static int least(int own) { return __reduce_min_sync(kAll, own); }
  HOST_DEVICE static int sum(int term) { return __reduce_add_sync(kAll, term); }
#else
  HOST_DEVICE static int sum(int term) {
    return reduced(term, [](int a, int b) { return a + b; });
  }
#endif

  HOST_DEVICE static int agreed(int number) { return least(number); }

  HOST_DEVICE static void increment(double& count) { atomicAdd(&count, 1.0); }

  // Lines up the threads that wait, by what they wait for: a number below `things`. This compares
  // bit by bit, because the time of the instruction `match` grows with the number of lines.
  HOST_DEVICE static Line line_up(bool waits, int thing, int things) {
    unsigned alike = ranks_where(waits);
    const auto compare = [&](int bits) {
      repeat<kBitsAtOnce>([&](int bit) {
        const int spread = bits << (31 - bit) >> 31;
        alike &= ~(ranks_where(spread != 0) ^ spread);
      });
    };
    NOT_UNROLLED for (int seen = kBitsAtOnce; (things - 1) >> seen > 0; seen += kBitsAtOnce) {
      compare(thing >> seen);
    }
    compare(thing);
    const unsigned ahead = waits ? alike & ranks_before() : 0;
    const unsigned behind = alike & (~1U << rank());
    return {count_bits(ahead), kWarp - 1 - __clz(static_cast<int>(ahead)),
            behind != 0 ? count_bits(~behind & (behind - 1)) : int{kLargestBlock}};
  }

  HOST_DEVICE static int deal_highest(Bits& bits) {
    int* const dealt = Scratch<Whole>::template row<int>(0);
    bool is_left[2];
    repeat<2>([&](int half) {
      const int bit = half * kWarp + rank();
      const int above = __popcll(bits >> 1 >> bit);
      const bool is_set = (bits >> bit & 1) != 0;
      if (is_set && above < kWarp) dealt[above] = bit;
      is_left[half] = is_set && above >= kWarp;
    });
    sync();
    const int own = rank() < __popcll(bits) ? dealt[rank()] : -1;
    sync();
    bits = ranks_where(is_left[0]);  // the upper half has no more bits than there are threads
    return own;
  }

  HOST_DEVICE static double sum_before(double start, double term, double bound) {
    double* const terms = Scratch<Whole>::template row<double>(0);
    terms[rank()] = term;
    sync();
    double own = start;
    NOT_UNROLLED for (int first = 0; first < kWarp && any(start < bound); first += 8) {
      repeat<8>([&](int n) {
        start += aligned(terms + first)[n];
        if (first + n < rank()) own = start;
      });
    }
    sync();
    return own;
  }

 private:
  static constexpr unsigned kAll = ~0U;
  static constexpr int kBitsAtOnce = 5;

  template <class Number, class Combine>
  HOST_DEVICE static Number reduced(Number own, Combine combine) {
    repeat<5>([&](int level) { own = combine(own, __shfl_xor_sync(kAll, own, 1 << level)); });
    return own;
  }
};

struct Warp : WarpOf<Warp> {
  using Front = Warp;
  static constexpr bool kIsOneWarp = true;

  HOST_DEVICE static void prepare() {}
};

}  // namespace lorentz
