// The profiles and currents, taken at the end of every step.
#pragma once
#include "sample.h"

namespace lorentz {

// What the lanes add to the frame. Those that hold no particle add zeros.
template <class Wide>
struct Contributions {
  IntOf<Wide> slab;
  Wide number, energy;
  Flow<Wide> in_flight;
};

// In the order of the lanes, so that the sums round alike at every width.
template <class Wide>
HOST_DEVICE void add_up(Contributions<Wide> each, double* gas, Flow<double>& in_flight) {
  keep_in_memory(each);
  UNROLLED for (int lane = 0; lane < kWidth<Wide>; ++lane) {
    double* slab = gas + 2 * lane_of(each.slab, lane);
    slab[0] += lane_of(each.number, lane);
    slab[1] += lane_of(each.energy, lane);
    in_flight = in_flight + lane_of(each.in_flight, lane);
  }
}

// Adds one species to the frame, and returns what it transported during the step.
template <class Real>
HOST_DEVICE Flow<double> sample_species(const Channel& channel, double* frame, int species) {
  using Wide = WideOf<Real>;
  const Point& point = *channel.point;
  const SlabGrid grid = slab_grid_of(point);
  const FlightParams<Real> params = flight_params_for<Real>(channel, species);
  const int count = count_of(channel);
  Particle* const particles = channel.particles;
  double* const gas = frame + point.at.gas + 2 * species * point.slabs;
  Flow<double> in_flight{};
  Int pinned = 0;
  unsigned impossible = 0;
  NOT_UNROLLED for (int first = 0; first < count; first += kWidth<Real>) {
    ParticleState<Real> state;
    ParticleLabels<Real> labels;
    load_particles(particles + first, state, labels);
    MaskOf<Real> counts = are_below<Real>(first, count);
    if (kMixture) counts = counts && (labels.species ^ species) < 1;
    if (kMixture && !any(counts)) continue;
    const Sample<Real> sample = sample_of(params, state);
    impossible |= lanes_where(counts && !sample.is_possible);
    if (kFlight == kCurved) pinned += count_bits(lanes_where(counts && has_pinned_goal(labels)));
    UNROLLED for (int part = 0; part < kParts<Real>; ++part) {
      const auto counted = [&](Real x) LAMBDA_INLINE { return widened(only_if(counts, x), part); };
      const Place<Wide> place = place_of(grid, sample, part);
      const Flow<Real>& flow = sample.in_flight;
      const Wide number = counted(1.0);
      impossible |= lanes_where(number > 0.0 && !place.is_between_walls);
      add_up<Wide>({place.slab,
                    number,
                    counted(sample.energy),
                    {{counted(flow.particles.x), counted(flow.particles.y)},
                     {counted(flow.energy.x), counted(flow.energy.y)}}},
                   gas, in_flight);
    }
  }
  if (impossible != 0) channel.replica->status = kImpossible;
  if (kFlight == kCurved) frame[point.at.pinned] += to_real(pinned);

  double* booked = channel.tallies + point.at.flow + 4 * species;
  const Flow<double> transported = load_flow(booked) + in_flight;
  store_flow(booked, Flow<double>{} - in_flight);
  add_flow(frame + point.at.transport + 4 * species, transported);
  return transported;
}

// Returns what all species transported during the step.
template <class Real>
HOST_DEVICE Flow<double> take_snapshot(const Channel& channel, double* frame) {
  const Point& point = *channel.point;
  frame[point.at.samples] += 1;
  double* const energies = frame + point.at.discs;
  const Disc* const discs = channel.discs;
  for (Int column = point.columns - 1; column >= 0; --column) {
    energies[column] += column_energy(discs, column);
  }
  Flow<double> transported{};
  for (int species = 0; species < (kMixture ? point.species : 1); ++species) {
    transported = transported + sample_species<Real>(channel, frame, species);
  }
  return transported;
}

}  // namespace lorentz
