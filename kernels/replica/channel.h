// One replica's view of a batch, and access to the sums that its events add to.
#pragma once
#include "../core/random.h"
#include "../physics/arc.h"
#include "../team/ordered_sum.h"
#include "keys.h"

namespace lorentz {

// A batch: the replicas that are advanced together. Replica i owns row i of each array but
// `points`, and each `stride` is the length of a row.
struct Batch {
  const Point* points;
  Replica* replicas;
  Particle* particles;
  Disc* discs;
  const double* radii;
  Key* queues;
  double* tallies;
  Event* logs;
  double* tracers;  // a row holds a Tracer for each slot, and in a closed channel then a Past
  Int size, particle_stride, disc_stride, radius_stride, queue_stride, tally_stride, log_stride;
  Int tracer_stride;
};

// One replica's rows of the batch. A particle's index in `particles` is called its slot.
struct Channel {
  const Point* point;
  Replica* replica;
  Particle* particles;
  Disc* discs;
  const double* radii;  // see physics/radii.h
  Key* queue;           // scratch space, which every launch builds anew
  double* tallies;
  Event* log;
  Tracer* tracers;
  int capacity, log_capacity;
};

HOST_DEVICE Channel channel_of(const Batch& batch, Int row) {
  return {batch.points + batch.replicas[row].point,
          batch.replicas + row,
          batch.particles + row * batch.particle_stride,
          batch.discs + row * batch.disc_stride,
          batch.radii + row * batch.radius_stride,
          batch.queues + row * batch.queue_stride,
          batch.tallies + row * batch.tally_stride,
          batch.logs + row * batch.log_stride,
          reinterpret_cast<Tracer*>(batch.tracers + row * batch.tracer_stride),
          static_cast<int>(batch.particle_stride),
          static_cast<int>(batch.log_stride)};
}

HOST_DEVICE RandomStream stream_of(const Channel& channel) {
  return {channel.point->seed, channel.point->stream, channel.replica->index};
}

template <class Real = Scalar>
HOST_DEVICE FlightParams<Real> flight_params_for(const Channel& channel, Int species) {
  return flight_params_of(*channel.point, channel.radii, Real(mass_of(*channel.point, species)));
}

HOST_DEVICE Int terminals_of(const Point& point) {
  return kMoreTerminals ? point.terminals : kEnds;
}

HOST_DEVICE int count_of(const Channel& channel) {
  return static_cast<int>(channel.replica->count);
}

// The bound of a loop over the species, which all of a team go through together.
HOST_DEVICE int species_of(const Channel& channel) {
  return kMixture ? Front::agreed(static_cast<int>(channel.point->species)) : 1;
}

// Loads this thread's share of the `count` particles from slot `first` on, of which the team takes
// a pack for each thread. Returns which of its lanes hold one.
template <class Real>
HOST_DEVICE MaskOf<Real> load_share(Particle* particles, int first, int count,
                                    ParticleState<Real>& state, ParticleLabels<Real>& labels) {
  if constexpr (Team::kIsSolo) {
    load_particles(particles + first, state, labels);
    return are_below<Real>(first, count);
  } else {
    load_particles(particles + lesser(first + Team::rank(), count - 1), state, labels);
    return first + Team::rank() < count;
  }
}

// The number of steps finished since the warm-up ended. It is negative during the warm-up.
HOST_DEVICE Int measured_steps(const Channel& channel) {
  return channel.replica->step - channel.point->warmup_steps;
}

HOST_DEVICE double step_length(const Channel& channel) {
  return measured_steps(channel) < 0 ? channel.point->warmup_step : channel.point->step;
}

// The scale of the event keys, which stays the same for the whole of the current step.
HOST_DEVICE KeyScale<Scalar> key_scale_of(const Channel& channel) {
  return key_scale_for(step_length(channel), count_of(channel));
}

// The sums of the frame that has the step after so many measured `steps`. A frame is a stretch of
// consecutive steps whose measurements are added together. Frame 0 takes the warm-up.
HOST_DEVICE double* frame_of(const Channel& channel, Int steps) {
  const Point& point = *channel.point;
  const Int frame = steps < 0 ? 0 : 1 + steps / point.frame_steps;
  return channel.tallies + point.at.frames + frame * point.at.frame_size;
}

HOST_DEVICE double* frame_of(const Channel& channel) {
  return frame_of(channel, measured_steps(channel));
}

// The flow that each species has booked since the last snapshot, as four numbers for each.
HOST_DEVICE double* flows_of(const Channel& channel) {
  return channel.tallies + channel.point->at.flow;
}

HOST_DEVICE void book_flow(const Channel& channel, Int species, const Flow<double>& flow) {
  add_flow(flows_of(channel) + 4 * species, flow);
}

}  // namespace lorentz
