// A replica's tangent vectors, as the columns of a matrix.
//
// Each particle has four rows: x, y, vx and vy. Then each disc has one, unless none of them spins.
// The columns are stored in blocks of kTangentBlock, row by row. `Wide` takes several columns at a
// time, and never several rows, so every sum is added in the same order at any SIMD width.
#pragma once
#include "../replica/channel.h"

namespace lorentz {

constexpr int kContactRows = 5;  // four rows of a particle, and one of a disc
using ContactMatrix = double[kContactRows][kContactRows];

template <class Wide>
class TangentSpace {
 public:
  HOST_DEVICE explicit TangentSpace(const Channel& channel)
      : entries_(channel.tallies + channel.point->at.tangents),
        rows_(channel.point->tangent_rows),
        vectors_(channel.point->exponents) {}

  // Multiplies a particle's rows and a disc's by `matrix`. Without a disc, `disc_row` is negative.
  // Returns whether an entry has grown beyond `most`.
  [[nodiscard]] HOST_DEVICE bool apply(const ContactMatrix& matrix, Int slot, Int disc_row,
                                       double most) const {
    Wide largest = 0.0;
    for (Int first = 0; first < vectors_; first += kWidth<Wide>) {
      double* const particle = column_of(first) + 4 * slot * kTangentBlock;
      double* const disc = column_of(first) + greater<Int>(disc_row, 0) * kTangentBlock;
      Wide old[kContactRows];
      repeat<4>([&](int row) LAMBDA_INLINE { old[row] = at(particle, row); });
      old[4] = disc_row < 0 ? Wide(0.0) : at(disc, 0);
      repeat<kContactRows>([&](int to) LAMBDA_INLINE {
        Wide sum = 0.0;
        repeat<kContactRows>(
            [&](int from) LAMBDA_INLINE { sum = fused(Wide(matrix[to][from]), old[from], sum); });
        largest = greater(largest, magnitude(sum));
        if (to < 4) store_lanes(particle + to * kTangentBlock, sum);
        if (to == 4 && disc_row >= 0) store_lanes(disc, sum);
      });
    }
    return any(largest > most);
  }

  // Makes the vectors orthonormal by the modified Gram-Schmidt method. Adds the logarithm of each
  // one's remaining length to `growth`, unless that is null. Returns false if a length has vanished
  // or is not finite.
  [[nodiscard]] HOST_DEVICE bool orthonormalise(double* growth) const {
    for (Int first = 0; first < vectors_; first += kTangentBlock) {
      double* const block = column_of(first);
      double shares[kTangentBlock];
      for (Int done = 0; done < first; ++done) {
        find_overlaps(block, column_of(done), shares);
        subtract(block, column_of(done), shares);
      }
      const Int count = lesser(vectors_ - first, kTangentBlock);
      for (Int own = 0; own < count; ++own) {
        find_overlaps(block, block + own, shares);
        const double square = shares[own];
        const bool is_sound = kTiny<double> < square && square < kHuge<double>;  // NaN is not
        if (!is_sound) return false;
        for (int n = 0; n < kTangentBlock; ++n) shares[n] = n > own ? shares[n] / square : 0;
        if (own + 1 < count) subtract(block, block + own, shares);
        const double scale = 1 / root(square);
        for (Int row = 0; row < rows_; ++row) block[row * kTangentBlock + own] *= scale;
        if (growth != nullptr) growth[first + own] += 0.5 * logarithm(square);
      }
    }
    return true;
  }

 private:
  static constexpr int kPacks = kTangentBlock / kWidth<Wide>;
  static constexpr int kChains = 4;  // independent partial sums, which the processor overlaps

  HOST_DEVICE static Wide at(const double* column, Int row) {
    Wide entries;
    load_lanes(column + row * kTangentBlock, entries);
    return entries;
  }

  [[nodiscard]] HOST_DEVICE double* column_of(Int vector) const {
    return entries_ + vector / kTangentBlock * rows_ * kTangentBlock + vector % kTangentBlock;
  }

  // Writes to `found` the scalar product of `vector` with each vector of a block.
  OUT_OF_LINE void find_overlaps(const double* block, const double* vector, double* found) const {
    Wide sums[kChains][kPacks]{};
    const auto add = [&](int chain, Int row) LAMBDA_INLINE {
      const Wide entry = vector[row * kTangentBlock];
      repeat<kPacks>([&](int pack) LAMBDA_INLINE {
        sums[chain][pack] = fused(entry, at(block + pack * kWidth<Wide>, row), sums[chain][pack]);
      });
    };
    Int row = 0;
    for (; row + kChains <= rows_; row += kChains) {
      repeat<kChains>([&](int chain) LAMBDA_INLINE { add(chain, row + chain); });
    }
    for (; row < rows_; ++row) add(0, row);
    repeat<kPacks>([&](int pack) LAMBDA_INLINE {
      store_lanes(found + pack * kWidth<Wide>,
                  (sums[0][pack] + sums[1][pack]) + (sums[2][pack] + sums[3][pack]));
    });
  }

  OUT_OF_LINE void subtract(double* block, const double* vector, const double* shares) const {
    Wide less[kPacks];
    repeat<kPacks>([&](int pack)
                       LAMBDA_INLINE { less[pack] = -at(shares + pack * kWidth<Wide>, 0); });
    for (Int row = 0, rows = rows_; row < rows; ++row) {
      const Wide entry = vector[row * kTangentBlock];
      repeat<kPacks>([&](int pack) LAMBDA_INLINE {
        double* const own = block + pack * kWidth<Wide>;
        store_lanes(own + row * kTangentBlock, fused(entry, less[pack], at(own, row)));
      });
    }
  }

  double* entries_;
  Int rows_, vectors_;
};

}  // namespace lorentz
