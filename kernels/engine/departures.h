// At the end of a step, the baths take the particles that have reached them.
#pragma once
#include "../measure/exchanges.h"
#include "../measure/log.h"
#include "../measure/stays.h"
#include "../physics/walls.h"

namespace lorentz {

// Gives a leaving particle to its bath. Returns false if it is still on its way there.
HOST_DEVICE bool hand_over(const Channel& channel, ExchangeBooks& books, bool logs,
                           Particle& record) {
  ParticleState<Scalar> state = state_of(record);
  // A hop is still unresolved here only if it crossed a wall that absorbs everything.
  const bool is_hop = kFlight == kLattice && record.goal == kDisc;
  const int side = is_hop ? stop_at_wall(*channel.point, state) : record.goal - kLeftExit;
  if (state.time > 0.0) {
    put(record, state);
    set_goal(record, kLeftExit + side);
    return false;
  }
  const int species = kMixture ? record.species : 0;
  const FlightParams<Scalar> params = flight_params_for(channel, species);
  books.book(side, species, 1, widened(kinetic_energy(params, state.velocity)),
             widened(from_centre(params, state)));
  if (logs) log_event(channel, kExit, state, serial_of(channel, record), species);
  if (kTracers)
    trace_exit(channel, &record - channel.particles, species, side, widened(state.time));
  return true;
}

// Removes the particles that have reached a bath. It works from the last slot down, and moves the
// last particle into each slot that is freed. Listing the leavers first, 64 slots at a time, keeps
// the threads of a warp together.
template <class Real, class Keys>
HOST_DEVICE void remove_departed(const Channel& channel, double* frame, const Keys& keys) {
  ExchangeBooks books(channel, frame);
  const bool logs = is_logging(channel);
  Particle* const particles = channel.particles;
  const int slots = count_of(channel);
  int count = slots;
  for (int first = (slots - 1) & ~63; first >= 0; first -= 64) {
    Bits leaving = 0;
    for (int offset = 0; offset < lesser(slots - first, 64); offset += kWidth<Real>) {
      KeyOf<Real> key;
      load_lanes(&keys[first + offset], key);
      leaving |= Bits{lanes_where(KeyOf<Real>(kNever) < key)} << offset;
    }
    while (leaving != 0) {
      const int slot = first + take_highest(leaving);
      if (!hand_over(channel, books, logs, particles[slot])) continue;
      particles[slot] = particles[--count];
      if (kTracers) channel.tracers[slot] = channel.tracers[count];
    }
  }
  books.close();
  channel.replica->count = count;
}

}  // namespace lorentz
