// The record of events from which trajectories are drawn. Only a thread on its own keeps one.
#pragma once
#include "../replica/channel.h"

namespace lorentz {

HOST_DEVICE bool is_logging(const Channel& channel) {
  return Team::kIsSolo && channel.log_capacity > 0 &&
         channel.replica->step >= channel.point->log_from;
}

// A particle's full serial number. A single-precision record keeps only the low 32 bits, so the
// rest is recovered from the replica's counter.
HOST_DEVICE Int serial_of(const Channel& channel, const Particle& particle) {
  if (!kSingle) return particle.serial;
  const Int next = channel.replica->serials;
  return next - ((next - particle.serial) & kLowWord);
}

// Appends an event to the log. `state.time` counts from the end of the step. Events that do not fit
// are dropped, but still counted.
template <class Real>
OUT_OF_LINE void log_event(const Channel& channel, Int kind, ParticleState<Real> state, Int serial,
                           Int species, Real spin = 0.0) {
  const Int row = channel.replica->logged++;
  if (row >= channel.log_capacity) return;
  const Vec2<double> place = centre_of(*channel.point, state.site) + widened(state.position);
  const bool has_disc = kind == kCollision || kind == kSpinning;
  const double step_end = to_real(measured_steps(channel) + 1) * step_length(channel);
  channel.log[row] = {step_end + widened(state.time),
                      place.x,
                      place.y,
                      widened(state.velocity.x),
                      widened(state.velocity.y),
                      widened(spin),
                      kind,
                      serial,
                      species,
                      has_disc ? disc_of<Int>(state.site) : -1};
}

// Logs every particle and disc as they are at the start of the step.
OUT_OF_LINE void log_everything(const Channel& channel) {
  const double time = -step_length(channel);
  for (Int slot = 0; slot < channel.replica->count; ++slot) {
    const Particle& particle = channel.particles[slot];
    ParticleState<double> state = state_of<double>(particle);
    coast(flight_params_for<double>(channel, particle.species), state, -state.time);
    state.time = time;
    log_event(channel, kPresent, state, serial_of(channel, particle), particle.species);
  }
  for (Int disc = 0; disc < discs_of(*channel.point); ++disc) {
    log_event<double>(channel, kSpinning,
                      {{0, 0}, {0, 0}, time, site_of_disc(*channel.point, disc)}, -1, -1,
                      channel.discs[disc].spin);
  }
}

}  // namespace lorentz
