// The work around a step's events: emissions before them, departures and measurements after. `Real`
// takes several of one replica's particles at a time. `keys[slot]` is a particle's key.
#pragma once
#include "../measure/correlations.h"
#include "../measure/edges.h"
#include "../measure/exponents.h"
#include "../measure/histograms.h"
#include "../measure/map.h"
#include "../measure/snapshot.h"
#include "../measure/spreading.h"
#include "departures.h"
#include "emission.h"
#include "energy_hold.h"
#include "events.h"
#include "start.h"

namespace lorentz {

// A step that takes more events than this for each particle is taken to be endless, and fails.
constexpr Int kStallEvents = Int{1} << 24;

// Begins the next step or resumes a paused one. Returns false if the replica cannot go on. Sets
// `elapsed` to how far the origin of time has moved: a step's length, or 0 after a pause.
template <class Real>
OUT_OF_LINE bool open_step(const Channel& channel, Newcomers<Real>& newcomers, double& elapsed) {
  Replica& replica = *channel.replica;
  if (replica.status != kHealthy || measured_steps(channel) >= channel.point->steps) return false;
  if (replica.step >= channel.point->horizon) return false;
  const bool was_paused = replica.phase == kWithinStep;
  if (replica.phase == kUnborn && start_replica(channel)) {
    replica.phase = kBetweenSteps;
    note_edge(channel);
    if (kTracers) trace_start(channel);
    if (kTracers) follow_spreading<Real>(channel);
    if (kTangents) renormalise<Real>(channel, nullptr);
  }
  if (replica.phase == kBetweenSteps) {
    if (is_logging(channel) && replica.logged == 0) log_everything(channel);
    if (emit(channel, newcomers)) replica.phase = kWithinStep;
  }
  elapsed = was_paused ? 0.0 : step_length(channel);
  if (replica.phase != kWithinStep) replica.status = kFull;
  return replica.phase == kWithinStep;
}

// Takes whole cyclotron periods off a pinned particle's time. They change nothing, and would cost
// precision as they add up.
HOST_DEVICE void drop_whole_turns(const Channel& channel, Particle& particle) {
  const Scalar period = kTwoPi / flight_params_for(channel, particle.species).cyclotron;
  particle.time = as_field(particle.time - period * nearest(particle.time / period));
}

// Subtracts `elapsed` from the particles' times, and sets their keys. The unused lanes of the last
// pack get kNever.
template <class Real, class Keys>
HOST_DEVICE void set_keys(const Channel& channel, const KeyScale<Scalar>& own_scale, double elapsed,
                          const Keys& keys) {
  using Integer = IntOf<Real>;
  const KeyScale<Real> scale{own_scale.ticks, own_scale.tag_bits};
  const int count = count_of(channel);
  const Integer sites = static_cast<IntOf<Scalar>>(sites_of(*channel.point));
  const Real shift = elapsed;
  Particle* const particles = channel.particles;
  for (int first = 0; first < count; first += kWidth<Real>) {
    ParticleState<Real> state;
    ParticleLabels<Real> labels;
    load_particles(particles + first, state, labels);
    const MaskOf<Real> counts = are_below<Real>(first, count);
    state.time = only_if(counts, state.time - shift);
    store_times(particles + first, state.time);
    const Integer slots = lane_numbers<Integer>() + first;
    const KeyOf<Real> key = key_for(scale, state, labels.goal, slots, sites);
    store_lanes(&keys[first], select(counts, key, KeyOf<Real>(kNever)));
    const bool may_be_pinned = kFlight == kCurved && elapsed > 0;
    unsigned pinned = may_be_pinned ? lanes_where(counts && has_pinned_goal(labels)) : 0;
    while (pinned != 0) drop_whole_turns(channel, particles[first + take_highest(pinned)]);
  }
}

// Leaves a step half done, after `events` more of its events. Marks the replica as failed if the
// step seems endless, or a particle's time is not finite.
OUT_OF_LINE void pause_step(const Channel& channel, Int events) {
  Replica& replica = *channel.replica;
  replica.events += events;
  if (replica.events > kStallEvents * (replica.count + 16)) replica.status = kStalled;
  for (Int slot = 0; slot < replica.count; ++slot) {
    const Scalar time = channel.particles[slot].time;
    if (!(magnitude(time) < kHuge<Scalar>)) replica.status = kImpossible;
  }
}

// Ends a step: removes the particles that have left, and takes all measurements. Returns the cost
// of opening and closing a step, in events, for the launch's budget.
template <class Real, class Keys>
OUT_OF_LINE Int close_step(const Channel& channel, const Keys& keys) {
  const Point& point = *channel.point;
  Replica& replica = *channel.replica;
  double* frame = frame_of(channel);
  book_flow(channel, 0, load_flow(replica.carried));
  frame[point.at.collisions] += replica.collisions;
  store_flow(replica.carried, {});
  replica.collisions = 0;
  if (point.walls[0].kind == kReservoir || point.walls[1].kind == kReservoir) {
    remove_departed<Real>(channel, frame, keys);
  }

  const Flow<double> transported = take_snapshot<Real>(channel, frame);
  if (replica.status != kHealthy) return 0;
  if (measured_steps(channel) >= 0) {
    fill_histograms(channel);
    fill_map<Real>(channel);
    follow_currents(channel, transported);
    if (kTracers) follow_visitors<Real>(channel);
  }
  if (kTangents) measure_growth<Real>(channel);
  if (kSingle) hold_energy(channel);
  ++replica.step;
  note_edge(channel);
  if (kTracers) follow_spreading<Real>(channel);
  replica.events = 0;
  replica.phase = kBetweenSteps;
  return (1 + point.modes) * (replica.count + discs_of(point) / 2 + point.frequencies) / 4 +
         point.lags + (point.octaves > 0 ? 2 * kLagsPerOctave : 0) + 4;
}

}  // namespace lorentz
