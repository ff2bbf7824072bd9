// The products of the slabs' totals at one time.
#pragma once
#include "sample.h"

namespace lorentz {

// The totals are three rows: the particles, their energy, and the discs' energy. The products are
// four matrices: of each row with itself, and of the first with the second. Rows are padded with
// zeros to `point.padded_slabs`, which is a whole number of packs.
template <class Real>
OUT_OF_LINE void multiply_totals(const Channel& channel) {
  using Wide = WideOf<Real>;
  const Point& point = *channel.point;
  const int length = Front::agreed(static_cast<int>(point.padded_slabs));
  double* const numbers = channel.tallies + point.at.slab_totals;
  double* const energies = numbers + length;
  double* const spinning = energies + length;
  for (int index = Team::rank(); index < 3 * length; index += Team::size()) numbers[index] = 0;
  Team::sync();
  NOT_UNROLLED for (int species = 0; species < species_of(channel); ++species) {
    visit_by_slab<Real>(channel, species, [&](int slab, double, double energy) LAMBDA_INLINE {
      numbers[slab] += 1;
      energies[slab] += energy;
    });
  }
  visit_columns_by_slab(
      channel, [&](int slab, double, double energy) LAMBDA_INLINE { spinning[slab] += energy; });
  Team::sync();

  const auto load = [](const double* from) LAMBDA_INLINE {
    Wide lanes;
    load_lanes(from, lanes);
    return lanes;
  };
  const Int size = point.slabs * length;
  NOT_UNROLLED for (int index = kWidth<Wide> * Team::rank(); index < size;
                    index += kWidth<Wide> * Team::size()) {
    const int row = index / length;
    const int column = index % length;
    double* const sums = channel.tallies + point.at.slab_products + index;
    // All loads come before any store, so that a GPU waits for them only once.
    const Wide products[] = {
        fused(Wide(numbers[row]), load(numbers + column), load(sums)),
        fused(Wide(energies[row]), load(energies + column), load(sums + size)),
        fused(Wide(spinning[row]), load(spinning + column), load(sums + 2 * size)),
        fused(Wide(numbers[row]), load(energies + column), load(sums + 3 * size))};
    repeat<4>([&](int n) LAMBDA_INLINE { store_lanes(sums + n * size, products[n]); });
  }
  Team::sync();
}

// Call at the end of a measured step.
template <class Real>
HOST_DEVICE void add_slab_products(const Channel& channel) {
  if (Front::any(channel.point->padded_slabs > 0)) multiply_totals<Real>(channel);
}

}  // namespace lorentz
