// Particles and discs between their records and packs, in the layout of either precision.
#pragma once
#include "../physics/particle_state.h"
#include "transpose.h"

namespace lorentz {

// `goal` and `species` share the room of one number.
constexpr int kLabelBits = 4 * sizeof(Scalar);

// The part of a particle's record that follows its position and velocity.
struct RecordTail {
  RealLanes time;
  IntLanes site, labels, serial;
};

HOST_DEVICE ParticleLabels<RealLanes> labels_of(const RecordTail& tail) {
  return {tail.labels & ((Int{1} << kLabelBits) - 1), tail.labels >> kLabelBits};
}

// Fields 0 to 3 of the chunks from `offset` on.
template <class Records>
HOST_DEVICE Four<RealLanes> gather_four(const Records& records, std::size_t offset) {
  const Chunk first = gather(records, offset);
  const Chunk last = kChunkFields == 4 ? first : gather(records, offset + 16);
  return {first.fields[0], first.fields[1], last.fields[kChunkFields - 2],
          last.fields[kChunkFields - 1]};
}

template <class Records>
HOST_DEVICE RecordTail load_tail(const Records& records) {
  const Four<RealLanes> four = gather_four(records, offsetof(Particle, time));
  return {four.a, to_bits(four.b), to_bits(four.c), to_bits(four.d)};
}

template <class Records>
HOST_DEVICE ParticleState<RealLanes> load_state(const Records& records, const RecordTail& tail) {
  const Four<RealLanes> four = gather_four(records, offsetof(Particle, x));
  return {{four.a, four.b}, {four.c, four.d}, tail.time, tail.site};
}

// In double precision, labels that have not changed need not be written.
template <bool kWithLabels>
HOST_DEVICE void store_particles(const LanePointers& records, const ParticleState<RealLanes>& state,
                                 const RecordTail& tail) {
  const RealLanes fields[] = {state.position.x, state.position.y,      state.velocity.x,
                              state.velocity.y, state.time,            from_bits(state.site),
                              from_bits(tail.labels), from_bits(tail.serial)};
  constexpr int kCount = (kWithLabels || kSingle ? 8 : 6) / kChunkFields;
  Chunk chunks[kCount];
  UNROLLED for (int n = 0; n < kCount * kChunkFields; ++n) {
    chunks[n / kChunkFields].fields[n % kChunkFields] = fields[n];
  }
  scatter(records, chunks);
}

// The particles of one replica, one to a lane. Its slots come in whole packs.
struct ConsecutiveRecords {
  Particle* first;

  HOST_DEVICE char* operator[](int lane) const { return reinterpret_cast<char*>(first + lane); }
};

HOST_DEVICE void load_particles(Particle* first, ParticleState<RealLanes>& state,
                                ParticleLabels<RealLanes>& labels) {
  const ConsecutiveRecords records{first};
  const RecordTail tail = load_tail(records);
  state = load_state(records, tail);
  labels = labels_of(tail);
}

HOST_DEVICE void store_times(Particle* first, RealLanes times) {
  scatter_each(ConsecutiveRecords{first}, offsetof(Particle, time), times);
}

// The chunk that holds each lane's disc. In single precision that is both discs of a column.
class DiscChunk {
 public:
  // In bytes, from the replica's first disc.
  HOST_DEVICE static IntLanes offset_of(IntLanes site) {
    return kSingle ? (site & ~3) << 2 : (site & ~1) << 3;
  }

  HOST_DEVICE DiscChunk(const LanePointers& places, IntLanes site)
      : chunk_{gather(places, 0)}, is_upper_(0 < (site & 2)) {}

  [[nodiscard]] HOST_DEVICE RealLanes spin() const { return field(0); }
  [[nodiscard]] HOST_DEVICE RealLanes eta() const { return field(1); }

  HOST_DEVICE void store(const LanePointers& places, RealLanes spin) {
    RealLanes* const fields = chunk_[0].fields;
    if (kSingle) fields[kUpper] = select(is_upper_, spin, fields[kUpper]);
    fields[0] = kSingle ? select(is_upper_, fields[0], spin) : spin;
    scatter(places, chunk_);
  }

 private:
  static constexpr int kUpper = kChunkFields - 2;

  [[nodiscard]] HOST_DEVICE RealLanes field(int number) const {
    const RealLanes* const fields = chunk_[0].fields;
    return kSingle ? select(is_upper_, fields[kUpper + number], fields[number]) : fields[number];
  }

  Chunk chunk_[1];
  MaskLanes is_upper_;
};

}  // namespace lorentz
