// The shared memory through which the threads of a GPU's team pass values. It lies at the start of
// the block's shared memory, and its size follows from the team's.
#pragma once
#include "../core/state.h"

namespace lorentz {

// An OrderedSum adds its terms in groups of this many, once more than kMostWaiting have gathered.
constexpr int kTermGroup = 16;
constexpr int kMostWaiting = 32;

template <class Group>
struct Scratch {
  // Two words of 8 bytes for each thread, in two rows.
  template <class Word>
  HOST_DEVICE static Word* row(int number) {
    return reinterpret_cast<Word*>(start() + 8 * number * Group::size());
  }

  // The four rows of an OrderedSum's terms. The gap of 2 puts each row in other banks.
  HOST_DEVICE static double* terms(int part) {
    return row<double>(2) + part * (Group::size() + kMostWaiting + kTermGroup + 2);
  }

  // A Block has a hash table with two buckets for each thread, and a word and a counter for each
  // of its warps.
  HOST_DEVICE static int* buckets() { return reinterpret_cast<int*>(terms(4)); }
  template <class Word>
  HOST_DEVICE static Word* by_warp() {
    return reinterpret_cast<Word*>(buckets() + 2 * Group::size());
  }
  HOST_DEVICE static int* counters() { return reinterpret_cast<int*>(by_warp<Int>() + kMostWarps); }

  HOST_DEVICE static char* end() {
    return start() + kScratchBytes + kScratchBytesPerThread * Group::size();
  }

 private:
  static constexpr int kMostWarps = kLargestBlock / kWarp;
  static_assert(kScratchBytesPerThread == Int{8} * (2 + 4 + 1));
  static_assert(kScratchBytes == Int{32} * (kMostWaiting + kTermGroup + 2) + Int{12} * kMostWarps);

  HOST_DEVICE static char* start() {
    extern __shared__ __align__(16) char shared[];
    return shared;
  }
};

}  // namespace lorentz
