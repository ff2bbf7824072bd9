// At the end of a step, the baths take the particles that have reached them.
#pragma once
#include "../measure/exchanges.h"
#include "../measure/log.h"
#include "../measure/hooks.h"
#include "../physics/walls.h"

namespace lorentz {

// Works out what a leaving particle brings to its bath. Returns false if it is still on its way.
HOST_DEVICE bool hand_over(const Channel& channel, bool logs, Particle& record,
                           Exchange& exchange) {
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
  exchange = {side,
              species,
              x_of(*channel.point, state),
              1,
              widened(kinetic_energy(params, state.velocity)),
              widened(from_centre(params, state))};
  if (logs) log_event(channel, kExit, state, serial_of(channel, record), species);
  on_exit(channel, &record - channel.particles, species, side, widened(state.time));
  return true;
}

// Removes the particles that have reached a bath, for the team's Front. It works from the last slot
// down, and moves the last particle into each slot that is freed. Listing the leavers first, 64
// slots at a time, keeps the threads of a warp together.
template <class Real, class Keys>
HOST_DEVICE void remove_departed(const Channel& channel, double* frame, const Keys& keys) {
  ExchangeBooks books(channel, frame);
  const bool logs = is_logging(channel);
  Particle* const particles = channel.particles;
  const int slots = Front::agreed(count_of(channel));
  int count = slots;
  for (int first = (slots - 1) & ~63; first >= 0; first -= 64) {
    Bits leaving = 0;
    const int at_once = kWidth<Real> * Front::size();
    for (int offset = 0; offset < lesser(slots - first, 64); offset += at_once) {
      KeyOf<Real> key;
      load_lanes(&keys[first + offset + Front::rank()], key);
      leaving |= Bits{Front::ranks_where(lanes_where(KeyOf<Real>(kNever) < key))} << offset;
    }
    while (leaving != 0) {
      const int own = Front::deal_highest(leaving);
      const int slot = first + own;
      const bool has_leaver = Front::kIsSolo || own >= 0;
      Exchange exchange{};
      const bool is_gone = has_leaver && hand_over(channel, logs, particles[slot], exchange);
      books.book(Front::count(has_leaver), is_gone, exchange);
      const int last = count - 1 - Front::count_before(is_gone);
      count -= Front::count(is_gone);
      const auto fill_slot = [&]() LAMBDA_INLINE {
        particles[slot] = particles[last];
        on_new_slot(channel, last, slot);
      };
      // A particle that moves to a slot beyond the new count moves again, so those take turns.
      const bool takes_turn = Front::kIsSolo || slot >= count;
      Front::sync();
      in_order<Front>(is_gone && takes_turn, 0, 1, fill_slot);
      if (is_gone && !takes_turn) fill_slot();
      Front::sync();
    }
  }
  books.close();
  once<Front>([&]() LAMBDA_INLINE { channel.replica->count = count; });
}

}  // namespace lorentz
