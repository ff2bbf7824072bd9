// The profiles and currents, taken at the end of every step.
#pragma once
#include "sample.h"

namespace lorentz {

// Adds each lane's particle to its slab's sums, and its flow to `in_flight`. Lanes and threads are
// added in order, so that the sums round alike however many there are.
template <class Wide>
HOST_DEVICE void add_lanes(int threads, IntOf<Wide> slab, int slabs, Vec2<Wide> amount,
                           const Flow<Wide>& flow, double* gas,
                           OrderedSum<Flow<double>>& in_flight) {
  const Spilled<IntOf<Wide>> offsets = spilled(slab + slab);
  const SpilledPairs<Wide> amounts = spilled(amount);
  const SpilledPairs<Wide> particles = spilled(flow.particles);
  const SpilledPairs<Wide> energies = spilled(flow.energy);
  UNROLLED for (int lane = 0; lane < kWidth<Wide>; ++lane) {
    const bool counts = Team::kIsSolo || amounts[lane].x > 0;  // a branch would cost a pack more
    in_order(counts, static_cast<int>(offsets[lane]) / 2, slabs, [&]() LAMBDA_INLINE {
      double* const sums = gas + offsets[lane];
      const Vec2<double> sum = Vec2<double>{sums[0], sums[1]} + amounts[lane];
      sums[0] = sum.x;
      sums[1] = sum.y;
    });
    in_flight.add(threads, {particles[lane], energies[lane]});
  }
}

// Adds one species to the frame, and returns what it transported during the step.
template <class Real>
HOST_DEVICE Flow<double> sample_species(const Channel& channel, double* frame, int species) {
  using Wide = WideOf<Real>;
  const Point& point = *channel.point;
  const SlabGrid grid = slab_grid_of(point);
  const FlightParams<Real> params = flight_params_for<Real>(channel, species);
  const int count = Front::agreed(count_of(channel));
  Particle* const particles = channel.particles;
  double* const gas = frame + point.at.gas + 2 * point.slabs * species;
  const int slabs = Front::agreed(static_cast<int>(point.slabs));
  OrderedSum<Flow<double>> in_flight;
  int pinned = 0;
  unsigned impossible = 0;
  NOT_UNROLLED for (int first = 0; first < count; first += kWidth<Real> * Team::size()) {
    ParticleState<Real> state;
    ParticleLabels<Real> labels;
    MaskOf<Real> counts = load_share(particles, first, count, state, labels);
    if (kMixture) counts = counts && (labels.species ^ species) < 1;
    if (kMixture && !Team::any(any(counts))) continue;
    const Sample<Real> sample = sample_of(params, state);
    impossible |= lanes_where(counts && !sample.is_possible);
    if (kFlight == kCurved) pinned += count_bits(lanes_where(counts && has_pinned_goal(labels)));
    repeat<kParts<Real>>([&](int part) LAMBDA_INLINE {
      if (part > 0 && first + part * kWidth<Wide> >= count) return;
      const auto counted = [&](Real x) LAMBDA_INLINE { return widened(only_if(counts, x), part); };
      const Place<Wide> place = place_of(grid, sample, part);
      const Flow<Real>& flow = sample.in_flight;
      const Wide number = counted(1.0);
      impossible |= lanes_where(number > 0.0 && !place.is_between_walls);
      // Lanes that hold no particle add zeros.
      add_lanes<Wide>(count - first, place.slab, slabs, {number, counted(sample.energy)},
                      {{counted(flow.particles.x), counted(flow.particles.y)},
                       {counted(flow.energy.x), counted(flow.energy.y)}},
                      gas, in_flight);
    });
  }
  const bool has_failed = Team::any(impossible != 0);
  if (kFlight == kCurved) pinned = Team::sum(pinned);
  const Flow<double> unflown = in_flight.total();
  double* booked = flows_of(channel) + Int{4} * species;
  const Flow<double> transported = load_flow(booked) + unflown;
  once([&]() LAMBDA_INLINE {
    if (has_failed) channel.replica->status = kImpossible;
    if (kFlight == kCurved) frame[point.at.pinned] += to_real(Int{pinned});
    store_flow(booked, Flow<double>{} - unflown);
    add_flow(frame + point.at.transport + Int{4} * species, transported);
  });
  return transported;
}

// Adds the present profiles to the frame, and returns what all species transported during the step.
template <class Real>
HOST_DEVICE Flow<double> take_snapshot(const Channel& channel, double* frame) {
  const Point& point = *channel.point;
  if (Team::rank() == 0) frame[point.at.samples] += 1;
  double* const energies = frame + point.at.discs;
  const Disc* const discs = channel.discs;
  for (Int column = point.columns - 1 - Team::rank(); column >= 0; column -= Team::size()) {
    energies[column] += column_energy(point, discs, column);
  }
  Flow<double> transported{};
  for (int species = 0; species < species_of(channel); ++species) {
    transported = transported + sample_species<Real>(channel, frame, species);
  }
  return transported;
}

}  // namespace lorentz
