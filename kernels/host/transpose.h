// Turns one record for each lane into one pack for each field, and back.
#pragma once
#include "lanes.h"

namespace lorentz {

// A pointer for each lane, held as numbers so that vector instructions can work them out.
class LanePointers {
 public:
  void set(int lane, const void* place) { addresses_[lane] = reinterpret_cast<Int>(place); }

  HOST_DEVICE void point_into(const LanePointers& rows, IntPack bytes) {
    repeat<kParts<RealPack>>([&](int part) LAMBDA_INLINE {
      const int first = part * kWidth<Pack<Int>>;
      Pack<Int> base;
      load_lanes(rows.addresses_ + first, base);
      spill(base + widened(bytes, part), addresses_ + first);
    });
  }

  // The same, but the lanes in which `is_idle` is negative point to `spare`.
  HOST_DEVICE void point_into(const LanePointers& rows, IntPack bytes, MaskPack is_busy,
                              const void* spare) {
    repeat<kParts<RealPack>>([&](int part) LAMBDA_INLINE {
      const int first = part * kWidth<Pack<Int>>;
      Pack<Int> base;
      load_lanes(rows.addresses_ + first, base);
      const Pack<Int> other = reinterpret_cast<Int>(spare);
      spill(select(widened_mask(is_busy, part), base + widened(bytes, part), other), addresses_ + first);
    });
  }

  HOST_DEVICE char* operator()(int lane) const {
    return reinterpret_cast<char*>(addresses_[lane]);  // NOLINT(*-no-int-to-ptr)
  }

 private:
  alignas(kVectorBytes) Int addresses_[kLanes];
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

// Calls move(n, place) for each row n of the untransposed fields, where place(i) is the address of
// the row's chunk i. `record(lane)` gives the address of a lane's record, and is called once for
// each.
template <int kCount, class Records, class Move>
HOST_DEVICE void each_row(const Records& record, Move move) {
  repeat<kChunkFields>([&](int row) LAMBDA_INLINE {
    char* records[kChunks];
    repeat<kChunks>([&](int n) LAMBDA_INLINE { records[n] = record(n * kChunkFields + row); });
    repeat<kCount / kChunkFields>([&](int chunk) LAMBDA_INLINE {
      move(chunk * kChunkFields + row, [&](int n) LAMBDA_INLINE {
        return reinterpret_cast<double*>(records[n] + Int{16} * chunk);
      });
    });
  });
}

template <int kCount, class Records>
HOST_DEVICE Fields<RealPack, kCount> gather(const Records& records) {
  Fields<RealPack, kCount> fields;
  each_row<kCount>(records, [&](int n, auto place) LAMBDA_INLINE {
    fields.each[n] = recast<Scalar>(load_chunks(place));
  });
  transpose(fields);
  return fields;
}

// Stores the first kCount of the fields.
template <int kCount, int kAll>
HOST_DEVICE void scatter(const LanePointers& records, const Fields<RealPack, kAll>& fields) {
  Fields<RealPack, kCount> rows;
  repeat<kCount>([&](int n) LAMBDA_INLINE { rows.each[n] = fields.each[n]; });
  transpose(rows);
  each_row<kCount>(records, [&](int n, auto place) LAMBDA_INLINE {
    store_chunks(place, recast<double>(rows.each[n]));
  });
}

// Lane i of the result is the least of the lanes of row(i). Each level of the recursion merges
// `kCount` rows, from `kFirst` on.
template <int kCount = kLanes, int kFirst = 0, class Rows>
HOST_DEVICE auto least_lane_of_each(Rows row) {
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
