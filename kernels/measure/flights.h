// What a tracer notes of each flight: how far it has moved, and the path since its last disc.
#pragma once
#include "../physics/path.h"
#include "histograms.h"

namespace lorentz {

// A path that did not begin on a disc stays negative, and is not counted.
constexpr double kNoFreePath = -kHuge<double>;

// Wraps a sum of flows, so as also to keep the last flight's shift from one site to the next.
template <class Real, class Total>
struct NotedShift {
  Total* total;
  Vec2<Real> shift;
};

template <class Real, class Total>
HOST_DEVICE void carry(NotedShift<Real, Total>& noted, const Flow<Real>& more) {
  carry(*noted.total, more);
  noted.shift = more.particles;
}

template <class Real, class Total>
HOST_DEVICE void carry(NotedShift<Real, Total>& noted, Real energy, Vec2<Real> shift) {
  carry(*noted.total, energy, shift);
  noted.shift = shift;
}

HOST_DEVICE bool follows_displacements(const Point& point) { return point.probes > 0; }
HOST_DEVICE bool follows_free_paths(const Point& point) { return point.free_path.bins > 0; }

HOST_DEVICE void add_shift(Tracer& tracer, Vec2<double> shift) {
  tracer.x += shift.x;
  tracer.y += shift.y;
}

// Adds a flight's length to a tracer's free path. A flight that begins on a disc starts a new path,
// and the finished one is returned. Otherwise the result is kNoFreePath.
HOST_DEVICE double add_path(Tracer& tracer, bool begins_on_disc, double length) {
  const double flown = tracer.flown;
  if (kFlight == kLattice && begins_on_disc) {
    tracer.flown = length;
    return flown;
  }
  const Int mask = -static_cast<Int>(begins_on_disc);  // a branch would often be mispredicted
  tracer.flown = from_bits(to_bits(flown) & ~mask) + length;
  return from_bits((to_bits(flown) & mask) | (to_bits(kNoFreePath) & ~mask));
}

// Adds a newly planned flight to its particle's tracer, and counts any free path that has ended.
// The flight runs from `start` to the state in the particle's record.
HOST_DEVICE void trace_flight(const Channel& channel, const FlightParams<Scalar>& params, int slot,
                              const ParticleState<Scalar>& start, bool begins_on_disc,
                              Vec2<Scalar> shift) {
  if (follows_displacements(*channel.point)) add_shift(channel.tracers[slot], widened(shift));
  if (!follows_free_paths(*channel.point)) return;
  const Particle& particle = channel.particles[slot];
  const Scalar length = path_length(params, start.velocity, Scalar(particle.time) - start.time);
  const double ended = add_path(channel.tracers[slot], begins_on_disc, widened(length));
  if (ended >= 0 && measured_steps(channel) >= 0) {
    count_in(channel, channel.point->free_path, particle.species, ended);
  }
}

// Corrects a tracer's free path for a flight that was to end as `planned`, and has since been cut
// short or prolonged.
HOST_DEVICE void correct_path(const Channel& channel, int slot,
                              const ParticleState<double>& planned) {
  const Particle& particle = channel.particles[slot];
  const double more = particle.time - planned.time;
  if (!follows_free_paths(*channel.point) || more == 0) return;
  const FlightParams<double> params = flight_params_for<double>(channel, particle.species);
  channel.tracers[slot].flown += path_length(params, planned.velocity, more);
}

}  // namespace lorentz
