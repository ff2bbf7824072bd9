// A sum of four parts, to which the threads of a team add terms in order of rank. It rounds as if
// one thread had added them all.
#pragma once
#include "../physics/flow.h"
#include "team.h"

namespace lorentz {

// A term whose parts are a.x * b and a.y * b. Each product is added with a single rounding.
struct Products {
  Vec2<double> a, b;
};

HOST_DEVICE Flow<double> operator+(const Flow<double>& sum, const Products& term) {
  return {along(sum.particles, term.a.x, term.b), along(sum.energy, term.a.y, term.b)};
}

// `Term` is a Flow or Products. shared_sum.h has the version for a GPU's teams.
template <class Term, class Group = Team, bool kIsSolo = Group::kIsSolo>
class OrderedSum {
 public:
  HOST_DEVICE explicit OrderedSum(const Flow<double>& start = {}) : sum_(start) {}

  // Adds the terms of the first `threads` threads. A term of zeros changes nothing.
  HOST_DEVICE void add(int /*threads*/, const Term& term) { sum_ = sum_ + term; }

  HOST_DEVICE Flow<double> total() { return sum_; }

 private:
  Flow<double> sum_;
};

}  // namespace lorentz
