// The work around a step's events: emissions before them, departures and measurements after. It
// takes several of one replica's particles at a time: in the lanes of `Real` on the host, and in
// the threads of a Team on a GPU. `keys[slot]` is a particle's key.
#pragma once
#include "departures.h"
#include "emission.h"
#include "energy_hold.h"
#include "rare_events.h"
#include "start.h"
#include "thermostat.h"

namespace lorentz {

// A step that takes more events than this for each particle is taken to be endless, and fails.
constexpr Int kStallEvents = Int{1} << 24;

// Starts a replica, which stays unborn if its particles do not fit.
template <class Real>
HOST_DEVICE void bring_to_life(const Channel& channel) {
  once([&]() LAMBDA_INLINE {
    if (start_replica(channel)) channel.replica->phase = kBetweenSteps;
  });
  if (Front::any(channel.replica->phase != kUnborn)) on_start<Real>(channel);
}

// Begins the next step or resumes a paused one. Returns false if the replica cannot go on. Sets
// `elapsed` to how far the origin of time has moved: a step's length, or 0 after a pause.
template <class Real>
OUT_OF_LINE bool open_step(const Channel& channel, Newcomers<Real>& newcomers, double& elapsed) {
  Replica& replica = *channel.replica;
  const bool is_over =
      measured_steps(channel) >= channel.point->steps || replica.step >= channel.point->stop_step;
  if (Front::any(replica.status != kHealthy || is_over)) return false;
  elapsed = replica.phase == kWithinStep ? 0.0 : step_length(channel);
  if (Front::any(replica.phase == kUnborn)) bring_to_life<Real>(channel);
  if (Front::any(replica.phase == kBetweenSteps)) {
    if (is_logging(channel) && replica.logged == 0) log_everything(channel);
    in_front([&]() LAMBDA_INLINE { emit(channel, newcomers); });
  }
  if (Front::any(replica.phase == kWithinStep)) return true;
  once([&]() LAMBDA_INLINE { replica.status = kFull; });
  return false;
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
  for (int first = Team::rank(); first < count; first += kWidth<Real> * Team::size()) {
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

// Ends a step: removes the particles that have left, and takes all measurements.
template <class Real, class Keys>
OUT_OF_LINE void close_step(const Channel& channel, const Keys& keys) {
  const Point& point = *channel.point;
  Replica& replica = *channel.replica;
  double* frame = frame_of(channel);
  once([&]() LAMBDA_INLINE {
    book_flow(channel, 0, load_flow(replica.carried));
    frame[point.at.collisions] += replica.collisions;
    store_flow(replica.carried, {});
    replica.collisions = 0;
  });
  if (Front::any(has_reservoir(point))) {
    in_front([&]() LAMBDA_INLINE { remove_departed<Real>(channel, frame, keys); });
  }
  if (kMoreTerminals && Front::any(has_thermostat(point))) book_thermostat(channel, frame);

  on_step_end<Real>(channel, frame);
  if (Front::any(replica.status != kHealthy)) return;
  once([&]() LAMBDA_INLINE {
    if (kSingle) hold_energy(channel);
    ++replica.step;
    replica.events = 0;
    replica.phase = kBetweenSteps;
  });
  between_steps<Real>(channel);
}

// The cost of a replica's start, in events. Each particle takes a few tries to place.
HOST_DEVICE int cost_of_start(const Channel& channel) {
  return 2 * count_of(channel) + static_cast<int>(discs_of(*channel.point)) / 2;
}

// What is left of a GPU's budget after a step of so many events. Every step costs at least the same
// allowance, so that replicas stop together.
HOST_DEVICE int budget_after_step(const Channel& channel, int budget, int events) {
  const Int cost = greater<Int>(events, channel.point->step_allowance) + cost_around_step(channel);
  return budget - static_cast<int>(lesser<Int>(cost, budget));
}

// Caps a launch's budget of events, so that 32 bits can count them. Ending sooner does no harm.
HOST_DEVICE int bounded_budget(Int budget) {
  return static_cast<int>(lesser<Int>(budget, 1 << 30));
}

}  // namespace lorentz
