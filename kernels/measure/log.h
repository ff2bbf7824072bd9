// The record of events from which trajectories are drawn.
#pragma once
#include "../engine/channel.h"

namespace lorentz {

HOST_DEVICE bool is_logging(const Channel& channel) {
  return channel.log_capacity > 0 && channel.replica->step >= channel.point->log_from;
}

// `state.time` counts from the end of the step. Events that do not fit are still counted.
OUT_OF_LINE void log_event(const Channel& channel, Int kind, ParticleState<double> state,
                           Int serial, Int species) {
  const Int row = channel.replica->logged++;
  if (row >= channel.log_capacity) return;
  const Vec2<double> place = centre_of(*channel.point, state.site) + state.position;
  const bool has_disc = kind == kCollision || kind == kSpinning;
  const Int disc = has_disc ? state.site >> 1 : -1;
  channel.log[row] = {to_real(measured_steps(channel) + 1) * step_length(channel) + state.time,
                      place.x,
                      place.y,
                      state.velocity.x,
                      state.velocity.y,
                      has_disc ? channel.discs[disc].spin : 0.0,
                      kind,
                      serial,
                      species,
                      disc};
}

// Logs every particle and disc as they are at the start of the step.
OUT_OF_LINE void log_everything(const Channel& channel) {
  const double time = -step_length(channel);
  for (Int slot = 0; slot < channel.replica->count; ++slot) {
    const Particle& particle = channel.particles[slot];
    ParticleState<double> state = state_of(particle);
    coast(flight_params_for(channel, particle.species), state, -state.time);
    state.time = time;
    log_event(channel, kPresent, state, particle.serial, particle.species);
  }
  for (Int disc = 0; disc < 2 * channel.point->columns; ++disc) {
    log_event(channel, kSpinning, {{0, 0}, {0, 0}, time, site_of_disc(disc)}, -1, -1);
  }
}

}  // namespace lorentz
