// The profiles and currents, taken at the end of every step.
#pragma once
#include "../engine/channel.h"

namespace lorentz {

// How far rounding may put a particle inside a disc or a wall before the run is stopped.
constexpr double kOverlapTolerance = 1e-7;

// A particle at the end of the step.
struct Sighting {
  Vec2<double> velocity;
  double x, energy;
  Int slab;
  Flow<double> in_flight;  // what to add to its bookings to get what it has really carried
  bool is_possible;
};

HOST_DEVICE Sighting sight(const Point& point, const Course<double>& course,
                           const Particle& particle) {
  Mover<double> mover = mover_of(particle);
  const Flow<double> at_goal = from_centre(course, mover);
  const Flow<double> back = coast(course, mover, -mover.time);
  const double energy = kinetic_energy(course, mover.velocity);
  const double x = centre_of(point, mover.site).x + mover.position.x;

  double share = x * (1 / length_of(point));
  if (is_periodic(point)) share -= nearest(share - 0.5);
  const double slabs = to_real(point.slabs);
  const Int slab = static_cast<Int>(lesser(greater(share * slabs, 0.0), slabs - 1));
  const bool is_possible = magnitude(share - 0.5) < 0.5 + kOverlapTolerance && energy < kHuge &&
                           dot(mover.position, mover.position) > 1 - kOverlapTolerance;
  return {mover.velocity, x, energy, slab,
          kFlight == kCurved ? at_goal + back : from_centre(course, mover), is_possible};
}

// Adds one species to the frame, and returns what it transported during the step.
HOST_DEVICE Flow<double> sample_species(const Channel& channel, double* frame, Int species) {
  const Point& point = *channel.point;
  const Course<double> course = course_for(channel, species);
  double* __restrict__ gas = frame + point.at.gas + 2 * species * point.slabs;
  Flow<double> in_flight{};
  Int pinned = 0;
  bool is_possible = true;
  for (Int slot = 0; slot < channel.replica->count; ++slot) {
    const Particle& particle = channel.particles[slot];
    if (kMixture && particle.species != species) continue;
    const Sighting seen = sight(point, course, particle);
    gas[2 * seen.slab] += 1;
    gas[2 * seen.slab + 1] += seen.energy;
    in_flight = in_flight + seen.in_flight;
    is_possible = is_possible && seen.is_possible;
    if (kFlight == kCurved && particle.goal == kPinned) ++pinned;
  }
  if (!is_possible) channel.replica->status = kImpossible;
  frame[point.at.pinned] += to_real(pinned);

  double* booked = channel.tallies + point.at.flow + 4 * species;
  const Flow<double> transported = load_flow(booked) + in_flight;
  store_flow(booked, Flow<double>{} - in_flight);
  add_flow(frame + point.at.transport + 4 * species, transported);
  return transported;
}

HOST_DEVICE double disc_energy(const Disc& disc) { return 0.5 * disc.eta * disc.spin * disc.spin; }

HOST_DEVICE double column_energy(const Channel& channel, Int column) {
  return disc_energy(channel.discs[2 * column]) + disc_energy(channel.discs[2 * column + 1]);
}

// Returns what all species transported during the step.
HOST_DEVICE Flow<double> take_snapshot(const Channel& channel, double* frame) {
  const Point& point = *channel.point;
  frame[point.at.samples] += 1;
  for (Int column = 0; column < point.columns; ++column) {
    frame[point.at.discs + column] += column_energy(channel, column);
  }
  Flow<double> transported{};
  for (Int species = 0; species < (kMixture ? point.species : 1); ++species) {
    transported = transported + sample_species(channel, frame, species);
  }
  return transported;
}

}  // namespace lorentz
