// Keeps the energy of an isolated replica in single precision.
//
// Each collision rounds a particle's energy by 10^-7, without bias. With no bath to erase them,
// those errors add up to a random walk. It is undone, by rescaling velocities and spins, whenever
// it reaches the share kMostWander of the energy of motion.
#pragma once
#include "start.h"

namespace lorentz {

constexpr double kMostWander = 1e-5;
constexpr Int kStepsBetweenHolds = 16;

struct EnergyParts {
  double motion;  // kinetic energy of the discs and of the particles that are not pinned
  double rest;
};

HOST_DEVICE EnergyParts energy_of(const Channel& channel) {
  const Point& point = *channel.point;
  EnergyParts energy{0, 0};
  for (Int index = 0; index < discs_of(point); ++index) {
    const double spin = channel.discs[index].spin;
    energy.motion += 0.5 * channel.discs[index].eta * spin * spin;
  }
  for (int slot = 0; slot < count_of(channel); ++slot) {
    const Particle& particle = channel.particles[slot];
    const ParticleState<double> state = state_of<double>(particle);
    const double kinetic =
        kinetic_energy(flight_params_for<double>(channel, particle.species), state.velocity);
    const bool is_pinned = kFlight == kCurved && particle.goal == kPinned;
    energy.motion += only_if(!is_pinned, kinetic);
    energy.rest += only_if(is_pinned, kinetic);
    if (kFlight == kCurved) {
      energy.rest += potential_at(point, centre_of(point, state.site).x + state.position.x);
    }
  }
  return energy;
}

// Restores the energy of the first step, if it has wandered too far. Call at the end of a step.
OUT_OF_LINE void hold_energy(const Channel& channel) {
  const Point& point = *channel.point;
  if (point.holds_energy == 0 || channel.replica->step % kStepsBetweenHolds != 0) return;
  const EnergyParts energy = energy_of(channel);
  double& held = channel.tallies[point.at.held_energy];
  if (channel.replica->step == 0) held = energy.motion + energy.rest;
  const double lacking = held - (energy.motion + energy.rest);
  if (energy.motion == 0 || magnitude(lacking) < kMostWander * energy.motion) return;

  const double scale = root(1 + lacking / energy.motion);
  for (Int index = 0; index < discs_of(point); ++index) rescale(channel.discs[index].spin, scale);
  for (int slot = 0; slot < count_of(channel); ++slot) {
    Particle& particle = channel.particles[slot];
    if (kFlight == kCurved && particle.goal == kPinned) continue;
    rescale(particle.vx, scale);
    rescale(particle.vy, scale);
  }
}

}  // namespace lorentz
