// Moves particles and discs between their records in memory and SIMD packs, in either precision.
#pragma once
#include "../physics/particle_state.h"
#include "../physics/radii.h"
#include "transpose.h"

namespace lorentz {

// The bits of `goal` and of `species`, which together fill one Scalar of a particle's record.
constexpr int kLabelBits = 4 * sizeof(Scalar);

// A particle's record as eight numbers: x, y, vx, vy, time, site, goal with species, and serial.
template <class Real>
using ParticleFields = Fields<Real, 8>;
static_assert(sizeof(Particle) == 8 * sizeof(Scalar));

template <class Real>
HOST_DEVICE ParticleState<Real> state_in(const ParticleFields<Real>& fields) {
  const Real* const each = fields.each;
  return {{each[0], each[1]}, {each[2], each[3]}, each[4], to_bits(each[5])};
}

template <class Real>
HOST_DEVICE ParticleLabels<Real> labels_in(const ParticleFields<Real>& fields) {
  const IntOf<Real> both = to_bits(fields.each[6]);
  return {both & ((Int{1} << kLabelBits) - 1), both >> kLabelBits};
}

// Writes each lane's particle to its record. After a hop in double precision the last 16 bytes are
// skipped: they hold only the labels and the serial number, which a hop does not change.
HOST_DEVICE void store_particles(const LanePointers& records, const ParticleState<RealPack>& state,
                                 const ParticleLabels<RealPack>& labels, const RealPack& serials) {
  const IntPack both = kMixture ? labels.goal | (labels.species << kLabelBits) : labels.goal;
  const ParticleFields<RealPack> fields{{state.position.x, state.position.y, state.velocity.x,
                                         state.velocity.y, state.time, from_bits(state.site),
                                         from_bits(both), serials}};
  scatter<kFlight != kLattice || kSingle ? 8 : 6>(records, fields);
}

HOST_DEVICE void store_goals(const LanePointers& records, IntPack goals) {
  const Spilled<IntPack> each = spilled(goals);
  UNROLLED for (int lane = 0; lane < kLanes; ++lane) {
    set_goal(*reinterpret_cast<Particle*>(records(lane)), each[lane]);
  }
}

// Loads consecutive records, one to a lane. This never overruns, as slots come in whole packs.
HOST_DEVICE void load_particles(Particle* first, ParticleState<RealPack>& state,
                                ParticleLabels<RealPack>& labels) {
  const ParticleFields<RealPack> fields =
      gather<8>([&](int lane) LAMBDA_INLINE { return reinterpret_cast<char*>(first + lane); });
  state = state_in(fields);
  labels = labels_in(fields);
}

HOST_DEVICE void store_times(Particle* first, RealPack times) {
  const Spilled<RealPack> each = spilled(times);
  UNROLLED for (int lane = 0; lane < kLanes; ++lane) first[lane].time = as_field(each[lane]);
}

// Each lane's entry of the table of radii.
template <class Element>
HOST_DEVICE Rhombus<RealPack> load_rhombus(Pack<Element> addresses) {
  const Spilled<Pack<Element>> each = spilled(addresses);
  const Fields<RealPack, 4> radii = gather<4>([&](int lane) LAMBDA_INLINE {
    return reinterpret_cast<char*>(each[lane]);  // NOLINT(*-no-int-to-ptr)
  });
  return {radii.each[0], radii.each[1], radii.each[2], radii.each[3]};
}

// The byte offset of the 16-byte chunk that holds the disc at each lane's site. In single precision
// a chunk holds both discs of a column.
HOST_DEVICE IntPack disc_chunk_offsets(IntPack site) {
  return kSingle ? (site & ~3) << 2 : (site & ~1) << 3;
}

// Calls change(eta, spin) on the disc at each lane's site, and stores the new spins.
template <class Change>
HOST_DEVICE void update_discs(const LanePointers& places, IntPack site, Change change) {
  Fields<RealPack, kChunkFields> fields = gather<kChunkFields>(places);
  RealPack* const lower = fields.each;
  if constexpr (kSingle) {
    RealPack* const upper = lower + kChunkFields - 2;
    const MaskPack is_upper = 0 < (site & 2);
    RealPack spin = select(is_upper, upper[0], lower[0]);
    change(select(is_upper, upper[1], lower[1]), spin);
    lower[0] = select(is_upper, lower[0], spin);
    upper[0] = select(is_upper, spin, upper[0]);
  } else {
    change(lower[1], lower[0]);
  }
  scatter<kChunkFields>(places, fields);
}

}  // namespace lorentz
