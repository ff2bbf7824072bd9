// Moves particles and discs between their records in memory and SIMD packs, in either precision.
#pragma once
#include "../physics/flow.h"
#include "../physics/particle_state.h"
#include "../physics/radii.h"
#include "transpose.h"

namespace lorentz {

// The bits of `goal` and of `species`, which together fill one Scalar of a particle's record.
constexpr int kLabelBits = 4 * sizeof(Scalar);

// A particle's record as eight numbers: x, y, vx, vy, time, site, goal with species, and serial.
static_assert(sizeof(Particle) == 8 * sizeof(Scalar));
// A hop in double precision changes only the first six, and skips the last 16 bytes.
constexpr int kRoutineFields = kFlight == kLattice && !kSingle ? 6 : 8;

template <class Real>
struct Particles {
  ParticleState<Real> state;
  ParticleLabels<Real> labels;
  Real serials;
};

template <class Real>
HOST_DEVICE ParticleLabels<Real> labels_in(Real field) {
  const IntOf<Real> both = to_bits(field);
  return {both & ((Int{1} << kLabelBits) - 1), both >> kLabelBits};
}

// Loads the first kCount numbers of each lane's record, which lies at records(lane), and any
// species. A load must have the size of the store before it, or it waits for that to end.
template <int kCount = 8, class Records, class Real>
HOST_DEVICE void gather_particles(const Records& records, Particles<Real>& particles) {
  const Fields<Real, kCount> fields = gather<Real, kCount>(records);
  const Real* const each = fields.each;
  particles.state = {{each[0], each[1]}, {each[2], each[3]}, each[4], to_bits(each[5])};
  if constexpr (kCount == 8) {
    particles.labels = labels_in(each[6]);
    particles.serials = each[7];
  } else if (kMixture) {
    const auto rest = [&](int lane)
                          LAMBDA_INLINE { return records(lane) + kCount * sizeof(Scalar); };
    particles.labels = labels_in(gather<Real, 2>(rest).each[0]);
  }
}

template <int kCount, class Real>
HOST_DEVICE void scatter_particles(const LanePointers<Real>& records,
                                   const ParticleState<Real>& state,
                                   const ParticleLabels<Real>& labels, const Real& serials) {
  const IntOf<Real> both = kMixture ? labels.goal | (labels.species << kLabelBits) : labels.goal;
  Fields<Real, 8> fields{{state.position.x, state.position.y, state.velocity.x, state.velocity.y,
                          state.time, from_bits(state.site), from_bits(both), serials}};
  scatter<kCount>(records, fields);
}

template <class Real>
HOST_DEVICE void store_goals(const LanePointers<Real>& records, IntOf<Real> goals) {
  const Spilled<IntOf<Real>> each = spilled(goals);
  UNROLLED for (int lane = 0; lane < kWidth<Real>; ++lane) {
    set_goal(*reinterpret_cast<Particle*>(records(lane)), each[lane]);
  }
}

// Loads consecutive records, one to a lane. This never overruns, as slots come in whole packs.
HOST_DEVICE void load_particles(Particle* first, ParticleState<RealPack>& state,
                                ParticleLabels<RealPack>& labels) {
  Particles<RealPack> particles;
  gather_particles([&](int lane) LAMBDA_INLINE { return reinterpret_cast<char*>(first + lane); },
                   particles);
  state = particles.state;
  labels = particles.labels;
}

HOST_DEVICE void store_times(Particle* first, RealPack times) {
  const Spilled<RealPack> each = spilled(times);
  UNROLLED for (int lane = 0; lane < kPackLanes; ++lane) first[lane].time = as_field(each[lane]);
}

// What `add_flow` does, for each lane.
template <class Real>
HOST_DEVICE void add_flows(const LanePointers<Real>& sums, const Flow<Real>& flows) {
  repeat<2 * kParts<Real>>([&](int n) LAMBDA_INLINE {
    const int part = n / 2;
    const int parity = n % 2;
    const auto place = [&](int chunk) LAMBDA_INLINE {
      return reinterpret_cast<double*>(sums(part * kWidth<Pack<double>> + 2 * chunk + parity));
    };
    const Flow<Pack<double>> more = widened(flows, part);
    Pack<double> particles;
    Pack<double> energy;
    load_chunks(place, particles, energy);
    store_chunks(place, particles + interleaved(more.particles.x, more.particles.y, parity),
                 energy + interleaved(more.energy.x, more.energy.y, parity));
  });
}

// Each lane's entry of the table of radii.
template <class Element>
HOST_DEVICE Rhombus<RealPack> load_rhombus(Pack<Element> addresses) {
  const Spilled<Pack<Element>> each = spilled(addresses);
  const Fields<RealPack, 4> radii = gather<RealPack, 4>([&](int lane) LAMBDA_INLINE {
    return reinterpret_cast<char*>(each[lane]);  // NOLINT(*-no-int-to-ptr)
  });
  return {radii.each[0], radii.each[1], radii.each[2], radii.each[3]};
}

// The byte offset of the 16-byte chunk that holds the disc at each lane's site. In single precision
// a chunk holds both discs of a column.
template <class Integer>
HOST_DEVICE Integer disc_chunk_offsets(Integer site) {
  return kSingle ? (site & ~3) << 2 : (site & ~1) << 3;
}

// Calls change(eta, spin) on the disc at each lane's site, and stores the new spins.
template <class Real, class Change>
HOST_DEVICE void update_discs(const LanePointers<Real>& places, IntOf<Real> site, Change change) {
  Fields<Real, kChunkFields> fields = gather<Real, kChunkFields>(places);
  Real* const lower = fields.each;
  if constexpr (kSingle) {
    Real* const upper = lower + kChunkFields - 2;
    const MaskOf<Real> is_upper = 0 < (site & 2);
    Real spin = select(is_upper, upper[0], lower[0]);
    change(select(is_upper, upper[1], lower[1]), spin);
    lower[0] = select(is_upper, lower[0], spin);
    upper[0] = select(is_upper, spin, upper[0]);
  } else {
    change(lower[1], lower[0]);
  }
  scatter<kChunkFields>(places, fields);
}

}  // namespace lorentz
