// One replica on its own: what a GPU thread runs.
#pragma once
#include "step.h"

namespace lorentz {

// Returns the particle's next key.
HOST_DEVICE Bits do_routine_event(const Channel& channel, Course<double>& course, Int slot,
                                  bool wall_events, Ledger<double>& ledger) {
  Particle& particle = channel.particles[slot];
  if (kMixture) set_mass(course, channel.point->mass[particle.species], channel.point->magnetic);
  Mover<double> mover = mover_of(particle);
  if (kFlight == kLattice || particle.goal == kDisc) {
    Disc& disc = channel.discs[mover.site >> 1];
    arrive(course, true, disc.eta, disc.spin, mover, ledger.collisions);
    if (is_logging(channel)) {
      log_event(channel, kCollision, Mover<double>(mover), particle.serial, particle.species);
    }
  }
  Flow<double> own_flow{};
  const Int goal = depart(course, mover, kMixture ? own_flow : ledger.flow);
  if (kMixture) book_flow(channel, particle.species, own_flow);
  if (kFlight != kLattice) particle.goal = static_cast<int>(goal);
  put(particle, mover);
  return key_after_departure(channel, slot, course.sites, wall_events);
}

// Does about `budget` events. Where it pauses has no effect on the result.
// The loops are nested so that the threads of a warp meet again at the end of every step.
template <class EmissionReal>
HOST_DEVICE void advance_alone(const Channel& channel, Int budget) {
  const bool wall_events = has_wall_events(*channel.point);
  while (budget > 0 && open_step<EmissionReal>(channel)) {
    const Queue queue = queue_of(channel);
    Course<double> course = course_for(channel, 0);
    Ledger<double> ledger = load_ledger(*channel.replica);
    Bits key = next_key(queue);
    Int events = 0;
    for (; is_due(key) && events < budget; ++events) {
      const Int slot = slot_of(key);
      key = replace(queue, slot,
                    is_routine(channel.particles[slot].goal)
                        ? do_routine_event(channel, course, slot, wall_events, ledger)
                        : do_rare_event(channel, slot));
    }
    store_ledger(*channel.replica, ledger);
    if (is_due(key)) {
      pause_step(channel, events);
      return;
    }
    budget -= events + close_step(channel);
  }
}

}  // namespace lorentz
