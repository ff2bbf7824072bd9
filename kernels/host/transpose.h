// Turns one record for each lane into one pack for each field, and back.
#pragma once
#include "lanes.h"

namespace lorentz {

// A pointer for each lane, held as numbers so that vector instructions can work them out.
template <class Real>
class LanePointers {
 public:
  void set(int lane, const void* place) { addresses_[lane] = reinterpret_cast<Int>(place); }

  HOST_DEVICE void point_into(const LanePointers& rows, IntOf<Real> bytes) {
    repeat<kParts<Real>>([&](int part) LAMBDA_INLINE { put(part, rows.plus(bytes, part)); });
  }

  // The same for the lanes that are busy. The others point to `spare`.
  HOST_DEVICE void point_into(const LanePointers& rows, IntOf<Real> bytes, MaskOf<Real> is_busy,
                              const void* spare) {
    const Pack<Int> other = reinterpret_cast<Int>(spare);
    repeat<kParts<Real>>([&](int part) LAMBDA_INLINE {
      put(part, select(widened_mask(is_busy, part), rows.plus(bytes, part), other));
    });
  }

  HOST_DEVICE char* operator()(int lane) const {
    return reinterpret_cast<char*>(addresses_[lane]);  // NOLINT(*-no-int-to-ptr)
  }

 private:
  [[nodiscard]] HOST_DEVICE Pack<Int> plus(IntOf<Real> bytes, int part) const {
    Pack<Int> base;
    load_lanes(addresses_ + Int{part} * kWidth<Pack<Int>>, base);
    return base + widened(bytes, part);
  }

  HOST_DEVICE void put(int part, Pack<Int> addresses) {
    spill(addresses, addresses_ + Int{part} * kWidth<Pack<Int>>);
  }

  alignas(kVectorBytes) Int addresses_[kWidth<Real>];
};

// The first fields of each lane's record, all read as Scalar.
template <class Real, int kCount>
struct Fields {
  Real each[kCount];
};

// The fields in a chunk, the 16 bytes in which records are moved.
constexpr int kChunkFields = 16 / sizeof(Scalar);

// Swaps rows and columns in each square of kChunkFields numbers.
template <int kCount>
HOST_DEVICE void transpose(Fields<RealPack, kCount>& rows) {
  repeat<kChunkFields / 2>([&](int /*pass*/) LAMBDA_INLINE {
    Fields<RealPack, kCount> mixed;
    repeat<kCount>([&](int n) LAMBDA_INLINE {
      const int first = n - n % kChunkFields + n % kChunkFields / 2;
      mixed.each[n] = interleaved(rows.each[first], rows.each[first + kChunkFields / 2], n % 2);
    });
    repeat<kCount>([&](int n) LAMBDA_INLINE { rows.each[n] = mixed.each[n]; });
  });
}

// The untransposed rows of so many fields. Each is a chunk from every kChunkFields-th record.
template <int kCount>
using Rows = Fields<Pack<double>, kCount>;

// Calls move(place, rows...) for all rows, where place(i) is the address of a row's chunk i. Rows
// whose chunks are neighbours in a record come in twos, which saves loads and stores.
// `record(lane)` gives the address of a lane's record, and is called once for each.
template <int kCount, class Records, class Move>
HOST_DEVICE void each_row(const Records& record, Rows<kCount>& rows, Move move) {
  repeat<kChunkFields>([&](int row) LAMBDA_INLINE {
    char* records[kChunks];
    repeat<kChunks>([&](int n) LAMBDA_INLINE { records[n] = record(n * kChunkFields + row); });
    repeat<(kCount / kChunkFields + 1) / 2>([&](int pair) LAMBDA_INLINE {
      const auto place = [&](int n) LAMBDA_INLINE {
        return reinterpret_cast<double*>(records[n] + Int{32} * pair);
      };
      Pack<double>* const first = rows.each + 2 * pair * kChunkFields + row;
      if ((2 * pair + 1) * kChunkFields == kCount) return move(place, *first);
      if constexpr (kCount > kChunkFields) move(place, *first, first[kChunkFields]);
    });
  });
}

template <class Real, int kCount, class Records>
HOST_DEVICE Fields<Real, kCount> gather(const Records& records) {
  Fields<Real, kCount> all;
  each_pack_of<Real>([&](int pack) LAMBDA_INLINE {
    Rows<kCount> rows;
    each_row([&](int lane) LAMBDA_INLINE { return records(pack * kPackLanes + lane); }, rows,
             [](auto place, auto&... some) LAMBDA_INLINE { load_chunks(place, some...); });
    Fields<RealPack, kCount> own;
    repeat<kCount>([&](int n) LAMBDA_INLINE { own.each[n] = recast<Scalar>(rows.each[n]); });
    transpose(own);
    repeat<kCount>([&](int n) LAMBDA_INLINE { pack_of(all.each[n], pack) = own.each[n]; });
  });
  return all;
}

// Stores the first kCount of the fields.
template <int kCount, class Real, int kAll>
HOST_DEVICE void scatter(const LanePointers<Real>& records, Fields<Real, kAll>& all) {
  each_pack_of<Real>([&](int pack) LAMBDA_INLINE {
    Fields<RealPack, kCount> own;
    repeat<kCount>([&](int n) LAMBDA_INLINE { own.each[n] = pack_of(all.each[n], pack); });
    transpose(own);
    Rows<kCount> rows;
    repeat<kCount>([&](int n) LAMBDA_INLINE { rows.each[n] = recast<double>(own.each[n]); });
    each_row([&](int lane) LAMBDA_INLINE { return records(pack * kPackLanes + lane); }, rows,
             [](auto place, auto&... some) LAMBDA_INLINE { store_chunks(place, some...); });
  });
}

// Lane i of the result is the least of the lanes of row(i). Each level of the recursion merges
// `kCount` rows, from `kFirst` on.
template <int kCount = kPackLanes, int kFirst = 0, class Row>
HOST_DEVICE auto least_lane_of_each(Row row) {
  if constexpr (kCount == 1) {
    return row(kFirst);
  } else if constexpr (kCount <= kChunkFields) {
    // Interleaving reverses the bits of a row's number within its chunk.
    constexpr int kApart = kChunkFields / kCount;
    const auto a = least_lane_of_each<kCount / 2, kFirst>(row);
    const auto b = least_lane_of_each<kCount / 2, kFirst + kApart>(row);
    return lesser(interleaved(a, b, 0), interleaved(a, b, 1));
  } else {
    const auto a = least_lane_of_each<kCount / 2, kFirst>(row);
    const auto b = least_lane_of_each<kCount / 2, kFirst + kCount / 2>(row);
    return lesser(alternate_chunks(a, b, 0), alternate_chunks(a, b, 1));
  }
}

}  // namespace lorentz
