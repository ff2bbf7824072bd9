// The record of events from which trajectories are drawn.
#pragma once
#include "../engine/channel.h"

namespace lorentz {

HOST_DEVICE bool is_logging(const Channel& channel) {
  return channel.log_capacity > 0 && channel.replica->step >= channel.point->log_from;
}

// `mover.time` counts from the end of the step. Events that do not fit are still counted.
OUT_OF_LINE void log_event(const Channel& channel, Int kind, Mover<double> mover, Int serial,
                           Int species) {
  const Int row = channel.replica->logged++;
  if (row >= channel.log_capacity) return;
  const Vec2<double> place = centre_of(*channel.point, mover.site) + mover.position;
  const bool has_disc = kind == kCollision || kind == kSpinning;
  const Int disc = has_disc ? mover.site >> 1 : -1;
  channel.log[row] = {to_real(measured_steps(channel) + 1) * step_length(channel) + mover.time,
                      place.x,
                      place.y,
                      mover.velocity.x,
                      mover.velocity.y,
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
    Mover<double> mover = mover_of(particle);
    coast(course_for(channel, particle.species), mover, -mover.time);
    mover.time = time;
    log_event(channel, kPresent, mover, particle.serial, particle.species);
  }
  for (Int disc = 0; disc < 2 * channel.point->columns; ++disc) {
    log_event(channel, kSpinning, {{0, 0}, {0, 0}, time, site_of_disc(disc)}, -1, -1);
  }
}

}  // namespace lorentz
