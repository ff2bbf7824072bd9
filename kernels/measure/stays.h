// The particles' stays in an open channel, from their entry to their exit.
//
// A stay that is longer than the warm-up can be seen whole only if it ends late enough, so such
// stays are undercounted. Each is therefore booked with its `excess` over the warm-up, from which
// the estimates work out a weight.
#pragma once
#include "flights.h"
#include "histograms.h"

namespace lorentz {

constexpr Int kFromStart = -1;  // the entry side of a particle that was there at the start

HOST_DEVICE bool follows_stays(const Point& point) { return point.follows_stays != 0; }

// The time at which the current step began, counted from the end of the warm-up.
HOST_DEVICE double start_of_step(const Channel& channel) {
  return to_real(measured_steps(channel)) * step_length(channel);
}

HOST_DEVICE void trace_start(const Channel& channel) {
  for (int slot = 0; slot < count_of(channel); ++slot) {
    channel.tracers[slot] = {0, 0, kNoFreePath, 0, kFromStart};
  }
}

// Starts the tracer of a particle that enters, and counts it. `time` counts from the step's start.
HOST_DEVICE void trace_entry(const Channel& channel, Int slot, Int species, int side, double time) {
  channel.tracers[slot] = {0, 0, kNoFreePath, start_of_step(channel) + time, side};
  if (follows_stays(*channel.point) && measured_steps(channel) >= 0) {
    channel.tallies[channel.point->at.entries + kEnds * species + side] += 1;
  }
}

// Books the stay of a particle that leaves, and its crossing if it came from the other wall. `time`
// counts from the end of the step.
HOST_DEVICE void trace_exit(const Channel& channel, Int slot, Int species, int side, double time) {
  const Point& point = *channel.point;
  const Tracer& tracer = channel.tracers[slot];
  if (!follows_stays(point) || measured_steps(channel) < 0 || tracer.side == kFromStart) return;
  const double stay = greater(start_of_step(channel) + point.step + time - tracer.entered, 0.0);
  const double excess = greater(stay - to_real(point.warmup_steps) * point.warmup_step, 0.0);
  if (point.residence_time.bins > 0) {
    const Int place = place_in(point.residence_time, species, stay);
    channel.tallies[point.residence_time.offset + place] += 1;
    channel.tallies[point.at.residence_excess + place] += excess;
  }
  if (side == tracer.side) return;
  const Int bin = octave_bin<2>(excess / point.step, kStayBins);
  double* const sums = channel.tallies + point.at.crossings +
                       2 * ((kEnds * species + tracer.side) * kStayBins + bin);
  sums[0] += 1;
  sums[1] += excess;
}

// Adds up the number and the speeds of the visitors: the particles that are not pinned, and so can
// leave. Also notes how many of them have been there from the start, overwriting the last count.
template <class Real>
OUT_OF_LINE void count_visitors(const Channel& channel, int species) {
  const int count = count_of(channel);
  const FlightParams<Real> params = flight_params_for<Real>(channel, species);
  Int number = 0;
  Int from_start = 0;
  double speeds = 0;
  NOT_UNROLLED for (int first = 0; first < count; first += kWidth<Real>) {
    ParticleState<Real> state;
    ParticleLabels<Real> labels;
    load_particles(channel.particles + first, state, labels);
    if (kFlight == kCurved) coast(params, state, -state.time);
    MaskOf<Real> counts = are_below<Real>(first, count);
    if (kMixture) counts = counts && (labels.species ^ species) < 1;
    if (kFlight == kCurved) counts = counts && !has_pinned_goal(labels);
    const Spilled<Real> each = spilled(only_if(counts, root(dot(state.velocity, state.velocity))));
    const unsigned lanes = lanes_where(counts);
    number += count_bits(lanes);
    UNROLLED for (int lane = 0; lane < kWidth<Real>; ++lane) {
      speeds += widened(each[lane]);
      from_start += (lanes >> lane) & static_cast<unsigned>(channel.tracers[first + lane].side < 0);
    }
  }
  double* const sums = channel.tallies + channel.point->at.visitors + Int{3} * species;
  sums[0] += to_real(number);
  sums[1] += speeds;
  sums[2] = to_real(from_start);
}

// Counts the visitors of each species, if stays are followed. Call at the end of a measured step.
template <class Real>
HOST_DEVICE void follow_visitors(const Channel& channel) {
  if (!follows_stays(*channel.point)) return;
  for (int species = 0; species < (kMixture ? channel.point->species : 1); ++species) {
    count_visitors<Real>(channel, species);
  }
}

}  // namespace lorentz
