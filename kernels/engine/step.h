// The frame around a step's events: newcomers before them, departures and measurements after.
#pragma once
#include "../measure/correlations.h"
#include "../measure/histograms.h"
#include "emission.h"
#include "events.h"
#include "start.h"

namespace lorentz {

// A step that takes more events than this for each particle will never end.
constexpr Int kStallEvents = Int{1} << 24;

HOST_DEVICE Queue queue_of(const Channel& channel) {
  return queue_over(channel.queue, channel.replica->count);
}

// Moves the origin of time on by `elapsed` and orders the events.
HOST_DEVICE void fill_queue(const Channel& channel, double elapsed) {
  const Point& point = *channel.point;
  const Queue queue = queue_of(channel);
  const Int count = channel.replica->count;
  for (Int slot = 0; slot < count; ++slot) {
    Particle& particle = channel.particles[slot];
    if (ends_at_wall(point, particle)) resolve_wall(point, particle);
    particle.time -= elapsed;
    if (kFlight == kCurved && particle.goal == kPinned && elapsed > 0) {
      // Whole turns change nothing, and would cost precision.
      const double period = kTwoPi / course_for(channel, particle.species).cyclotron;
      particle.time -= period * nearest(particle.time / period);
    }
    queue.nodes[queue.leaves + slot] = key_for(particle, slot);
  }
  play_all(queue, count);
}

// Begins the next step or takes up a paused one. Returns false if the replica cannot go on.
template <class Real>
OUT_OF_LINE bool open_step(const Channel& channel) {
  Replica& replica = *channel.replica;
  if (replica.status != kHealthy || measured_steps(channel) >= channel.point->steps) return false;
  const bool is_new = replica.phase != kWithinStep;
  if (replica.phase == kUnborn && start_replica(channel)) replica.phase = kBetweenSteps;
  if (replica.phase == kBetweenSteps) {
    if (is_logging(channel) && replica.logged == 0) log_everything(channel);
    if (emit<Real>(channel)) replica.phase = kWithinStep;
  }
  if (replica.phase != kWithinStep) {
    replica.status = kFull;
    return false;
  }
  fill_queue(channel, is_new ? step_length(channel) : 0.0);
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

// Hands the particles that left during the step to their baths, and closes the gaps.
HOST_DEVICE void remove_departed(const Channel& channel, double* frame) {
  Int count = channel.replica->count;
  for (Int slot = count - 1; slot >= 0; --slot) {
    Particle& particle = channel.particles[slot];
    if (ends_at_wall(*channel.point, particle)) resolve_wall(*channel.point, particle);
    if ((particle.goal != kLeftExit && particle.goal != kRightExit) || particle.time > 0) continue;
    const Course<double> course = course_for(channel, particle.species);
    const Mover<double> mover = mover_of(particle);
    book_flow(channel, particle.species, from_centre(course, mover));
    book_exchange(channel, frame, particle.goal - kLeftExit, particle.species, 1,
                  kinetic_energy(course, mover.velocity));
    if (is_logging(channel)) log_event(channel, kExit, mover, particle.serial, particle.species);
    particle = channel.particles[--count];
  }
  channel.replica->count = count;
}

// Returns the cost of opening and closing a step, in events.
OUT_OF_LINE Int close_step(const Channel& channel) {
  const Point& point = *channel.point;
  Replica& replica = *channel.replica;
  double* frame = frame_of(channel);
  book_flow(channel, 0, load_flow(replica.carried));
  frame[point.at.collisions] += replica.collisions;
  store_ledger(replica, {});
  if (!is_periodic(point)) remove_departed(channel, frame);

  const Flow<double> transported = take_snapshot(channel, frame);
  if (replica.status != kHealthy) return 0;
  if (measured_steps(channel) >= 0) {
    fill_histograms(channel);
    follow_currents(channel, transported);
  }
  ++replica.step;
  replica.events = 0;
  replica.phase = kBetweenSteps;
  return (1 + point.modes) * (replica.count + point.columns + point.frequencies) / 4 + point.lags + 4;
}

}  // namespace lorentz
