// A team is the threads that advance one replica together. Work around the events is written once,
// for any team, in terms of the operations below. This is the team of one thread, for which they
// all come to nothing. warp.h and block.h have the teams of a GPU.
//
// All threads of a team must reach each operation together. Only `sync` lets a thread see what the
// others have written.
#pragma once
#include "../core/number.h"

namespace lorentz {

// A thread's place among those that wait for the same thing, such as a disc, in order of rank.
struct Line {
  int ahead;     // how many come before it
  int previous;  // the rank of the last of those, if there is one
  int next;      // the rank of the first one behind it, or kLargestBlock
};

struct Solo {
  // The team's first warp, which is enough for short work.
  using Front = Solo;
  static constexpr bool kIsSolo = true;

  HOST_DEVICE static int rank() { return 0; }
  HOST_DEVICE static int size() { return 1; }
  HOST_DEVICE static void sync() {}

  HOST_DEVICE static bool any(bool holds) { return holds; }
  HOST_DEVICE static int count(bool holds) { return static_cast<int>(holds); }
  HOST_DEVICE static int sum(int term) { return term; }

  // Adds 1 to a count that other threads may be adding to. Whole numbers add up alike in any order.
  HOST_DEVICE static void increment(double& count) { count += 1; }

  // The rest is asked of a Front only.

  // A number that all threads hold alike. Where a GPU's compiler knows that, it also knows that
  // they stay together. `any` does the same for a condition.
  HOST_DEVICE static int agreed(int number) { return number; }

  HOST_DEVICE static unsigned ranks_where(unsigned holds) { return holds; }
  HOST_DEVICE static int count_before(bool /*holds*/) { return 0; }
  HOST_DEVICE static double value_of(int /*rank*/, double own) { return own; }

  // Deals out the highest bits that are set, one to a thread, and clears them. Returns the number
  // of this thread's bit, or -1 if there were too few.
  HOST_DEVICE static int deal_highest(Bits& bits) { return take_highest(bits); }

  // `start` plus the terms of the threads before this one, added in order. Where that reaches
  // `bound`, it may be any number from there on.
  HOST_DEVICE static double sum_before(double start, double /*term*/, double /*bound*/) {
    return start;
  }
};

}  // namespace lorentz
