// A replica's tangent vectors, as the columns of a matrix.
//
// Each particle has four rows: x, y, vx and vy. Then each disc has one, unless none of them spins.
// The columns lie in blocks of kTangentBlock, row by row, so that the compiler can vectorise across
// them and every sum still has one order.
#pragma once
#include "../engine/channel.h"

namespace lorentz {

constexpr int kContactRows = 5;  // a particle's, and a disc's
using ContactMatrix = double[kContactRows][kContactRows];

class TangentSpace {
 public:
  HOST_DEVICE explicit TangentSpace(const Channel& channel)
      : blocks_(reinterpret_cast<Row*>(channel.tallies + channel.point->at.tangents)),
        rows_(channel.point->tangent_rows),
        vectors_(channel.point->exponents) {}

  // Multiplies a particle's rows and a disc's by `matrix`, and returns their largest entry.
  // Without a disc, `disc_row` is negative.
  [[nodiscard]] HOST_DEVICE double apply(const ContactMatrix& matrix, Int slot,
                                         Int disc_row) const {
    Row largest{};
    Row no_disc{};
    for (Int first = 0; first < vectors_; first += kTangentBlock) {
      Row* const particle = block_of(first) + 4 * slot;
      Row* const rows[] = {particle, particle + 1, particle + 2, particle + 3,
                           disc_row < 0 ? &no_disc : block_of(first) + disc_row};
      const Row old[] = {*rows[0], *rows[1], *rows[2], *rows[3], *rows[4]};
      UNROLLED for (int to = 0; to < kContactRows; ++to) {
        Row sum{};
        UNROLLED for (int from = 0; from < kContactRows; ++from) {
          add(sum, matrix[to][from], old[from]);
        }
        *rows[to] = sum;
        for (int n = 0; n < kTangentBlock; ++n) {
          largest.each[n] = greater(largest.each[n], magnitude(sum.each[n]));
        }
      }
    }
    double most = 0;
    for (const double entry : largest.each) most = greater(most, entry);
    return most;
  }

  // By the modified Gram-Schmidt method. Adds the logarithm of each vector's remaining length to
  // `growth`, unless that is null. Returns false if a vector has no length that can be told.
  [[nodiscard]] HOST_DEVICE bool orthonormalise(double* growth) const {
    for (Int first = 0; first < vectors_; first += kTangentBlock) {
      Row* const block = block_of(first);
      for (Int done = 0; done < first; ++done) subtract(block, done, overlaps(block, done));
      for (Int own = 0; own < lesser(vectors_ - first, kTangentBlock); ++own) {
        Row shares = overlaps(block, first + own);
        const double square = shares.each[own];
        if (!(kTiny<double> < square && square < kHuge<double>)) return false;
        for (int n = 0; n < kTangentBlock; ++n) {
          shares.each[n] = n > own ? shares.each[n] / square : 0;
        }
        subtract(block, first + own, shares);
        const double scale = 1 / root(square);
        for (Int row = 0; row < rows_; ++row) block[row].each[own] *= scale;
        if (growth != nullptr) growth[first + own] += 0.5 * logarithm(square);
      }
    }
    return true;
  }

 private:
  struct Row {
    double each[kTangentBlock];
  };

  HOST_DEVICE static void add(Row& sum, double scale, const Row& row) {
    UNROLLED for (int n = 0; n < kTangentBlock; ++n) {
      sum.each[n] = fused(scale, row.each[n], sum.each[n]);
    }
  }

  [[nodiscard]] HOST_DEVICE Row* block_of(Int vector) const {
    return blocks_ + vector / kTangentBlock * rows_;
  }

  // The products of one vector with each of a block's. Even and odd rows have sums of their own,
  // which need not wait for each other.
  [[nodiscard]] OUT_OF_LINE Row overlaps(const Row* block, Int vector) const {
    const Row* const other = block_of(vector);
    const Int column = vector % kTangentBlock;
    Row even{};
    Row odd{};
    for (Int row = 1; row < rows_; row += 2) {
      add(even, other[row - 1].each[column], block[row - 1]);
      add(odd, other[row].each[column], block[row]);
    }
    if (rows_ % 2 != 0) add(even, other[rows_ - 1].each[column], block[rows_ - 1]);
    add(even, 1, odd);
    return even;
  }

  OUT_OF_LINE void subtract(Row* block, Int vector, const Row shares) const {
    const Row* const other = block_of(vector);
    const Int column = vector % kTangentBlock;
    for (Int row = 0; row < rows_; ++row) add(block[row], -other[row].each[column], shares);
  }

  Row* blocks_;
  Int rows_, vectors_;
};

}  // namespace lorentz
