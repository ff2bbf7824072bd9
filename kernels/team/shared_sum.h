// The OrderedSum of a GPU's team. The terms wait in shared memory, which has room for one sum at a
// time. Thread n then adds up part n of them all.
#pragma once
#include "ordered_sum.h"

namespace lorentz {

template <class Term, class Group>
class OrderedSum<Term, Group, false> {
 public:
  HOST_DEVICE explicit OrderedSum(const Flow<double>& start = {}) {
    const Vec2<double> half = part() < 2 ? start.particles : start.energy;
    own_ = part() % 2 == 0 ? half.x : half.y;
  }

  HOST_DEVICE void add(int threads, const Term& term) {
    if (Group::rank() < threads) write(waiting_ + Group::rank(), term);
    waiting_ += lesser(threads, Group::size());
    if (waiting_ > kMostWaiting) add_waiting();
  }

  HOST_DEVICE Flow<double> total() {
    add_waiting();
    const auto sum_of = [&](int part) { return Group::value_of(part, own_); };
    return {{sum_of(0), sum_of(1)}, {sum_of(2), sum_of(3)}};
  }

 private:
  HOST_DEVICE static int part() { return Group::rank() % 4; }
  HOST_DEVICE static double* row(int number) { return Scratch<Team>::terms(number); }

  HOST_DEVICE static void write(int place, const Term& term) {
    const auto [first, second] = term;
    row(0)[place] = first.x;
    row(1)[place] = first.y;
    row(2)[place] = second.x;
    row(3)[place] = second.y;
  }

  HOST_DEVICE void add_group(int first, const Flow<double>& /*kind*/) {
    const double* const terms = aligned(row(part()) + first);
    repeat<kTermGroup>([&](int n) { own_ += terms[n]; });
  }

  HOST_DEVICE void add_group(int first, const Products& /*kind*/) {
    const double* const a = aligned(row(part() / 2) + first);
    const double* const b = aligned(row(2 + part() % 2) + first);
    repeat<kTermGroup>([&](int n) { own_ = fused(a[n], b[n], own_); });
  }

  HOST_DEVICE void add_waiting() {
    if (Group::rank() < kTermGroup) write(waiting_ + Group::rank(), {});
    Group::sync();
    if (Group::size() == kWarp || Group::rank() < kWarp) {
      // Each turn of a loop begins with a wait for its first terms, so many terms take long turns.
      constexpr int kLongTurn = 4 * kTermGroup;
      int first = 0;
      NOT_UNROLLED for (; Group::size() > kWarp && first + kLongTurn <= waiting_;
                        first += kLongTurn) {
        repeat<4>([&](int n) { add_group(first + n * kTermGroup, Term{}); });
      }
      NOT_UNROLLED for (; first < waiting_; first += kTermGroup) add_group(first, Term{});
    }
    waiting_ = 0;
    Group::sync();
  }

  double own_;
  int waiting_ = 0;
};

}  // namespace lorentz
