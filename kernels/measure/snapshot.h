// The profiles and currents, taken at the end of every step.
#pragma once
#include "../engine/channel.h"

namespace lorentz {

// How far rounding may put a particle inside a disc or a wall before the run is stopped.
constexpr double kOverlapTolerance = 1e-7;

// How the channel is cut into slabs.
struct SlabGrid {
  double pitch, per_length, slabs;
  bool wraps;
};

HOST_DEVICE SlabGrid slab_grid_of(const Point& point) {
  return {point.pitch, 1 / length_of(point), to_real(point.slabs), is_periodic(point)};
}

// A particle at the end of the step.
template <class Real>
struct Sample {
  Vec2<Real> velocity;
  Real x, energy;
  IntOf<Real> slab;
  Flow<Real> in_flight;  // what to add to its bookings to get what it has really carried
  MaskOf<Real> is_possible;
};

// From the nearest centre of all. Those of every second column form a rectangular lattice.
template <class Real>
HOST_DEVICE Real squared_distance(const FlightParams<Real>& params, Vec2<Real> position) {
  const Real columns = 2.0 * nearest(position.x * (0.5 * params.per_pitch));
  const Real rows = nearest(position.y * params.per_spacing);
  const Vec2<Real> even{magnitude(fused(-columns, params.pitch, position.x)),
                        magnitude(fused(-rows, params.spacing, position.y))};
  const Vec2<Real> odd{params.pitch - even.x, 0.5 * params.spacing - even.y};
  return lesser(dot(even, even), dot(odd, odd));
}

template <class Real>
HOST_DEVICE Sample<Real> sample_of(const SlabGrid& grid, const FlightParams<Real>& params,
                                   ParticleState<Real> state) {
  const Flow<Real> at_goal = from_centre(params, state);
  const Flow<Real> back = coast(params, state, -state.time);
  const Real energy = kinetic_energy(params, state.velocity);
  const Real x = fused(column_of(state.site) + 0.5, Real(grid.pitch), state.position.x);

  Real off_centre = fused(x, Real(grid.per_length), Real(-0.5));
  if (grid.wraps) off_centre = off_centre - nearest(off_centre);
  const Real slab = fused(off_centre, Real(grid.slabs), Real(0.5 * grid.slabs - 0.5));
  return {state.velocity,
          x,
          energy,
          nearest_int(lesser(greater(slab, Real(0.0)), Real(grid.slabs - 1))),
          kFlight == kCurved ? at_goal + back : from_centre(params, state),
          magnitude(off_centre) < 0.5 + kOverlapTolerance && energy < kHuge &&
              squared_distance(params, state.position) > 1 - kOverlapTolerance};
}

HOST_DEVICE Sample<double> sample_of(const Channel& channel, const Particle& particle) {
  return sample_of(slab_grid_of(*channel.point), flight_params_for(channel, particle.species),
                   state_of(particle));
}

// Adds one species to the frame, and returns what it transported during the step.
template <class Real>
HOST_DEVICE Flow<double> sample_species(const Channel& channel, double* frame, Int species) {
  const Point& point = *channel.point;
  const SlabGrid grid = slab_grid_of(point);
  const FlightParams<Real> params = flight_params_of(point, Real(mass_of(point, species)));
  const Int count = channel.replica->count;
  Particle* const particles = channel.particles;
  double* const gas = frame + point.at.gas + 2 * species * point.slabs;
  Flow<double> in_flight{};
  Int pinned = 0;
  bool is_possible = true;
  for (Int first = 0; first < count; first += kWidth<Real>) {
    ParticleState<Real> states;
    load_states(particles + first, particles + count - 1, states);
    const Sample<Real> sample = sample_of(grid, params, states);
    if (!kMixture && any(!sample.is_possible)) is_possible = false;
    // In the order of the slots, so that the sums round alike at every width.
    UNROLLED for (int lane = 0; lane < kWidth<Real>; ++lane) {
      if (first + lane == count) break;
      if (kMixture && particles[first + lane].species != species) continue;
      if (kMixture && !lane_of(sample.is_possible, lane)) is_possible = false;
      double* slab = gas + 2 * lane_of(sample.slab, lane);
      slab[0] += 1;
      slab[1] += lane_of(sample.energy, lane);
      in_flight = in_flight + lane_of(sample.in_flight, lane);
      if (kFlight == kCurved && particles[first + lane].goal == kPinned) ++pinned;
    }
  }
  if (!is_possible) channel.replica->status = kImpossible;
  frame[point.at.pinned] += to_real(pinned);

  double* booked = channel.tallies + point.at.flow + 4 * species;
  const Flow<double> transported = load_flow(booked) + in_flight;
  store_flow(booked, Flow<double>{} - in_flight);
  add_flow(frame + point.at.transport + 4 * species, transported);
  return transported;
}

HOST_DEVICE double column_energy(const Disc* discs, Int column) {
  const Disc& lower = discs[2 * column];
  const Disc& upper = discs[2 * column + 1];
  return 0.5 * fused(lower.eta * lower.spin, lower.spin, upper.eta * upper.spin * upper.spin);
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
  for (Int species = 0; species < (kMixture ? point.species : 1); ++species) {
    transported = transported + sample_species<Real>(channel, frame, species);
  }
  return transported;
}

}  // namespace lorentz
