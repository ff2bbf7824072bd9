// Works out a user's formula from its operations, which gpu_lorentz/measures/formulas/ has made.
//
// The formula is data, so one compiled kernel serves them all. The stack's top is always its first
// place: a GPU can then keep it in registers.
#pragma once
#include "../core/any_argument.h"
#include "../core/state.h"

namespace lorentz {

template <class Wide>
struct Arguments {
  Wide values[kMass];  // of kX to kEnergy
  int species;
};

template <class Wide>
HOST_DEVICE Wide apply(int operation, Wide a, double number) {
  if (operation == kWholePower) return whole_power(a, static_cast<int>(nearest_int(number)));
  if (operation <= kAbs) return operation == kAbs ? magnitude(a) : -a;
  if (operation == kSqrt) return root(a);
  if (operation <= kLog) return operation == kLog ? any_logarithm(a) : any_exponential(a);
  const Vec2<Wide> unit = any_direction(a);
  return operation == kCos ? unit.x : unit.y;
}

template <class Wide>
HOST_DEVICE Wide combine(int operation, Wide a, Wide b) {
  if (operation <= kSubtract) return operation == kAdd ? a + b : a - b;
  if (operation <= kDivide) return operation == kMultiply ? a * b : a / b;
  if (operation == kPower) return any_power(a, b);
  if (operation <= kMax) return select((operation == kMin ? a < b : b < a) || is_nan(a), a, b);
  if (operation <= kAtMost)
    return only_if(operation == kLess ? a < b : is_at_most(a, b), Wide(1.0));
  return only_if(operation == kEqual ? are_equal(a, b) : !are_equal(a, b), Wide(1.0));
}

// The value of the formula that begins at the operation `next`, which is moved on past its end.
template <class Wide>
HOST_DEVICE Wide evaluate(const Point& point, int& next, const Arguments<Wide>& arguments) {
  Wide stack[kStackDepth]{};
  const auto pop_to = [&](Wide top) LAMBDA_INLINE {
    repeat<kStackDepth - 1>([&](int n) LAMBDA_INLINE { stack[n] = n == 0 ? top : stack[n + 1]; });
  };
  NOT_UNROLLED for (;;) {
    const double number = point.numbers[next];
    const int operation = point.operations[next++];
    if (operation <= kNumber) {
      repeat<kStackDepth - 1>(
          [&](int n) LAMBDA_INLINE { stack[kStackDepth - 1 - n] = stack[kStackDepth - 2 - n]; });
      stack[0] = operation == kSpecies ? to_real(Int{arguments.species}) : number;
      if (operation == kMass) stack[0] = point.mass[arguments.species];
      repeat<kMass>(
          [&](int n) LAMBDA_INLINE { stack[0] = operation == n ? arguments.values[n] : stack[0]; });
    } else if (operation < kAdd) {
      stack[0] = apply(operation, stack[0], number);
    } else if (operation < kWhere) {
      pop_to(combine(operation, stack[1], stack[0]));
    } else if (operation == kWhere) {  // the condition is on top, and what holds otherwise lowest
      pop_to(select(are_equal(stack[0], Wide(0.0)), stack[2], stack[1]));
      pop_to(stack[0]);
    } else if (operation == kSwap) {
      const Wide top = stack[0];
      stack[0] = stack[1];
      stack[1] = top;
    } else {
      return stack[0];
    }
  }
}

}  // namespace lorentz
