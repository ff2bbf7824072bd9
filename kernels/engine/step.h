// The frame around a step's events: newcomers before them, departures and measurements after.
#pragma once
#include "../measure/correlations.h"
#include "../measure/edges.h"
#include "../measure/histograms.h"
#include "emission.h"
#include "events.h"
#include "start.h"

namespace lorentz {

// A step that takes more events than this for each particle will never end.
constexpr Int kStallEvents = Int{1} << 24;

// Moves the origin of time on by `elapsed`, orders the events and returns the first key.
template <class Real>
HOST_DEVICE double fill_queue(const Channel& channel, double elapsed) {
  const EventQueue<Real> queue = queue_of<Real>(channel);
  const Int count = channel.replica->count;
  const Int sites = 4 * channel.point->columns;
  Particle* const particles = channel.particles;
  for (Int slot = 0; slot < count; ++slot) {
    Particle& particle = particles[slot];
    particle.time -= elapsed;
    if (kFlight == kCurved && particle.goal == kPinned && elapsed > 0) {
      // Whole turns change nothing, and would cost precision.
      const double period = kTwoPi / flight_params_for(channel, particle.species).cyclotron;
      particle.time -= period * nearest(particle.time / period);
    }
    keys_of(queue)[slot] = key_for(particle, slot, sites);
  }
  play_all(queue, count);
  return next_key(queue);
}

// Begins the next step or takes up a paused one. Returns false if the replica cannot go on.
template <class Real>
OUT_OF_LINE bool open_step(const Channel& channel, double& key) {
  Replica& replica = *channel.replica;
  if (replica.status != kHealthy || measured_steps(channel) >= channel.point->steps) return false;
  if (replica.step >= channel.point->horizon) return false;
  const bool is_new = replica.phase != kWithinStep;
  if (replica.phase == kUnborn && start_replica(channel)) {
    replica.phase = kBetweenSteps;
    note_edge(channel);
  }
  if (replica.phase == kBetweenSteps) {
    if (is_logging(channel) && replica.logged == 0) log_everything(channel);
    if (emit<Real>(channel)) replica.phase = kWithinStep;
  }
  if (replica.phase != kWithinStep) {
    replica.status = kFull;
    return false;
  }
  key = fill_queue<Real>(channel, is_new ? step_length(channel) : 0.0);
  return true;
}

// Leaves a step half done, after `events` more of its events.
OUT_OF_LINE void pause_step(const Channel& channel, Int events) {
  Replica& replica = *channel.replica;
  replica.events += events;
  if (replica.events > kStallEvents * (replica.count + 16)) replica.status = kStalled;
  for (Int slot = 0; slot < replica.count; ++slot) {
    if (!(magnitude(channel.particles[slot].time) < kHuge)) replica.status = kImpossible;
  }
}

// Gives a leaving particle to its bath if it has got there, and fills its slot with the last one.
HOST_DEVICE void hand_over(const Channel& channel, double* frame, Particle& record, Int& count) {
  Particle particle = record;
  if (particle.goal == kDisc) resolve_wall(*channel.point, particle);
  if (particle.time > 0) {
    record = particle;
    return;
  }
  const FlightParams<double> params = flight_params_for(channel, particle.species);
  const ParticleState<double> state = state_of(particle);
  book_flow(channel, particle.species, from_centre(params, state));
  book_exchange(channel, frame, particle.goal - kLeftExit, particle.species, 1,
                kinetic_energy(params, state.velocity));
  if (is_logging(channel)) log_event(channel, kExit, state, particle.serial, particle.species);
  record = channel.particles[--count];
}

HOST_DEVICE void remove_departed(const Channel& channel, double* frame) {
  const Point& point = *channel.point;
  Particle* const particles = channel.particles;
  Int count = channel.replica->count;
  // Listing them first, in the idle queue, takes no branch and keeps a warp together.
  double* const leaving = channel.queue;
  const Int sites = 4 * point.columns;
  Int listed = 0;
  for (Int slot = count - 1; slot >= 0; --slot) {
    leaving[listed] = from_bits(slot);
    listed += static_cast<Int>(is_leaving(particles[slot], sites));
  }
  for (Int entry = 0; entry < listed; ++entry) {
    hand_over(channel, frame, particles[to_bits(leaving[entry])], count);
  }
  channel.replica->count = count;
}

// Returns the cost of opening and closing a step, in events.
template <class Real>
OUT_OF_LINE Int close_step(const Channel& channel) {
  const Point& point = *channel.point;
  Replica& replica = *channel.replica;
  double* frame = frame_of(channel);
  book_flow(channel, 0, load_flow(replica.carried));
  frame[point.at.collisions] += replica.collisions;
  store_sums(replica, {});
  if (!is_periodic(point)) remove_departed(channel, frame);

  const Flow<double> transported = take_snapshot<Real>(channel, frame);
  if (replica.status != kHealthy) return 0;
  if (measured_steps(channel) >= 0) {
    fill_histograms(channel);
    follow_currents(channel, transported);
  }
  ++replica.step;
  note_edge(channel);
  replica.events = 0;
  replica.phase = kBetweenSteps;
  return (1 + point.modes) * (replica.count + point.columns + point.frequencies) / 4 + point.lags +
         (point.octaves > 0 ? 2 * kLagsPerOctave : 0) + 4;
}

}  // namespace lorentz
