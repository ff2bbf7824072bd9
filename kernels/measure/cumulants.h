// The powers of what flows in at each terminal, over windows that span decades. A Vec2 holds the
// particles and their energy.
#pragma once
#include "../replica/channel.h"

namespace lorentz {

// A window's sums: the first four powers of that pair, the product of its two, and the count.
constexpr Int kWindowSums = 10;

HOST_DEVICE void count_inflow(const Channel& channel, int terminal, int species,
                              Vec2<double> taken) {
  const Point& point = *channel.point;
  if (point.window_octaves == 0) return;
  double* const own = channel.tallies + point.at.inflows + 2 * (terminal * point.species + species);
  own[0] -= taken.x;
  own[1] -= taken.y;
}

HOST_DEVICE void add_powers(double* sums, Vec2<double> inflow) {
  Vec2<double> power{1, 1};
  UNROLLED for (Int order = 0; order < 4; ++order) {
    power = {power.x * inflow.x, power.y * inflow.y};
    sums[2 * order] += power.x;
    sums[2 * order + 1] += power.y;
  }
  sums[8] += inflow.x * inflow.y;
  sums[9] += 1;
}

// The first octave looks at the total inflow after every other step, and each later one half as
// often. It compares with three and with four looks before, so the windows overlap.
OUT_OF_LINE void add_windows(const Channel& channel) {
  const Point& point = *channel.point;
  for (Int terminal = Team::rank(); terminal < terminals_of(point); terminal += Team::size()) {
    const double* const own = channel.tallies + point.at.inflows + 2 * terminal * point.species;
    Vec2<double> now{own[0], own[1]};
    for (Int species = 1; kMixture && species < point.species; ++species) {
      now = now + Vec2<double>{own[2 * species], own[2 * species + 1]};
    }
    Int looks = measured_steps(channel) / 2;
    NOT_UNROLLED for (Int octave = 0; octave < point.window_octaves; ++octave, looks /= 2) {
      const Int row = terminal * point.window_octaves + octave;
      double* const past = channel.tallies + point.at.past_inflows + 8 * row;
      double* const sums = channel.tallies + point.at.window_powers + 2 * kWindowSums * row;
      for (Int lag = 3; lag <= 4 && lag <= looks; ++lag) {
        const double* const then = past + 2 * ((looks - lag) & 3);
        add_powers(sums + kWindowSums * (lag - 3), now - Vec2<double>{then[0], then[1]});
      }
      past[2 * (looks & 3)] = now.x;
      past[2 * (looks & 3) + 1] = now.y;
      if (looks % 2 != 0) break;
    }
  }
  Team::sync();
}

// Call between steps.
HOST_DEVICE void follow_inflows(const Channel& channel) {
  const Int steps = measured_steps(channel);
  if (Front::any(channel.point->window_octaves == 0 || steps < 0 || steps % 2 != 0)) return;
  add_windows(channel);
}

}  // namespace lorentz
