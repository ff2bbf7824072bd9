// Turns one record for each lane into one pack for each field, and back.
#pragma once
#include "lanes.h"

namespace lorentz {

// A pointer for each lane, held as numbers so that vector instructions can work them out.
class LanePointers {
 public:
  void set(int lane, const void* place) {
    set_lane(parts_[lane / kEach], lane % kEach, reinterpret_cast<Int>(place));
  }

  HOST_DEVICE void set_from(const LanePointers& bases, IntLanes bytes) {
    UNROLLED for (int part = 0; part < kParts<RealLanes>; ++part) {
      parts_[part] = bases.parts_[part] + widened(bytes, part);
    }
    keep_in_memory(parts_);
  }

  HOST_DEVICE char* operator[](int lane) const {
    // NOLINTNEXTLINE(*-no-int-to-ptr)
    return reinterpret_cast<char*>(lane_of(parts_[lane / kEach], lane % kEach));
  }

 private:
  static constexpr int kEach = kWidth<Pack<Int>>;
  Pack<Int> parts_[kParts<RealLanes>];
};

// The fields in 16 bytes of each lane's record.
constexpr int kChunkFields = 16 / sizeof(Scalar);
struct Chunk {
  RealLanes fields[kChunkFields];
};

// Swaps rows and columns in each square of kChunkFields numbers.
HOST_DEVICE Chunk transposed(Chunk rows) {
  UNROLLED for (int done = 1; done < kChunkFields; done *= 2) {
    Chunk mixed;
    UNROLLED for (int n = 0; n < kChunkFields; ++n) {
      mixed.fields[n] =
          interleaved(rows.fields[n / 2], rows.fields[(n + kChunkFields) / 2], n % 2);
    }
    rows = mixed;
  }
  return rows;
}

// `records[lane]` is the address of a lane's record.
template <class Records>
HOST_DEVICE auto chunks_of_row(const Records& records, std::size_t offset, int row) {
  return [&records, offset, row](int n) LAMBDA_INLINE {
    return reinterpret_cast<double*>(records[n * kChunkFields + row] + offset);
  };
}

template <class Records>
HOST_DEVICE Chunk gather(const Records& records, std::size_t offset) {
  Chunk rows;
  UNROLLED for (int row = 0; row < kChunkFields; ++row) {
    rows.fields[row] = recast<Scalar>(load_chunks(chunks_of_row(records, offset, row)));
  }
  return transposed(rows);
}

// Stores chunks that follow one another. Row by row, each pointer is needed only once.
template <int kCount>
HOST_DEVICE void scatter(const LanePointers& records, const Chunk (&chunks)[kCount]) {
  Chunk rows[kCount];
  UNROLLED for (int n = 0; n < kCount; ++n) rows[n] = transposed(chunks[n]);
  UNROLLED for (int row = 0; row < kChunkFields; ++row) {
    double* places[kChunks];
    UNROLLED for (int n = 0; n < kChunks; ++n) places[n] = chunks_of_row(records, 0, row)(n);
    UNROLLED for (int n = 0; n < kCount; ++n) {
      store_chunks([&](int place) LAMBDA_INLINE { return places[place] + Int{2} * n; },
                   recast<double>(rows[n].fields[row]));
    }
  }
}

// One number from each lane.
template <class Records, class Element>
HOST_DEVICE void scatter_each(const Records& records, std::size_t offset, Pack<Element> values) {
  keep_in_memory(values);
  UNROLLED for (int lane = 0; lane < kLanes; ++lane) {
    const auto value = values.all[lane];
    __builtin_memcpy(records[lane] + offset, &value, sizeof value);
  }
}

// Lane i of the result is the least lane of row(i). `kCount` rows from `kFirst` on are merged.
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
