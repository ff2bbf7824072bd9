// A particle as it is held in registers, and its conversion to and from its record in memory.
#pragma once
#include "lattice.h"

namespace lorentz {

// The fields of a Particle that a flight changes.
template <class Real>
struct ParticleState {
  Vec2<Real> position, velocity;
  Real time;
  IntOf<Real> site;
};

// The fields that tell what the particle is and where its flight ends.
template <class Real>
struct ParticleLabels {
  IntOf<Real> goal, species;
};

template <class Real>
HOST_DEVICE MaskOf<Real> has_pinned_goal(const ParticleLabels<Real>& labels) {
  return !(labels.goal < IntOf<Real>(kPinned));
}

template <class Real = Scalar>
HOST_DEVICE ParticleState<Real> state_of(const Particle& particle) {
  return {{particle.x, particle.y}, {particle.vx, particle.vy}, particle.time, particle.site};
}

template <class Real>
HOST_DEVICE void put(Particle& particle, const ParticleState<Real>& state) {
  particle.x = as_field(state.position.x);
  particle.y = as_field(state.position.y);
  particle.vx = as_field(state.velocity.x);
  particle.vy = as_field(state.velocity.y);
  particle.time = as_field(state.time);
  particle.site = static_cast<IntOf<Scalar>>(state.site);
}

template <class Integer>
HOST_DEVICE void set_goal(Particle& particle, Integer goal) {
  particle.goal = static_cast<decltype(Particle::goal)>(goal);
}

template <class Real>
HOST_DEVICE Particle record_of(const ParticleState<Real>& state, Int goal, Int species,
                               Int serial) {
  Particle particle{};
  put(particle, state);
  set_goal(particle, goal);
  particle.species = static_cast<decltype(Particle::species)>(species);
  particle.serial = static_cast<decltype(Particle::serial)>(serial);
  return particle;
}

// These two load consecutive records, one to a lane, and store their times. host/records.h has the
// versions for packs.
HOST_DEVICE void load_particles(Particle* first, ParticleState<Scalar>& state,
                                ParticleLabels<Scalar>& labels) {
  state = state_of(*first);
  labels = {first->goal, first->species};
}

HOST_DEVICE void store_times(Particle* first, Scalar time) { first->time = as_field(time); }

template <class Real>
HOST_DEVICE ParticleState<Real> select_state(MaskOf<Real> condition, const ParticleState<Real>& yes,
                                             const ParticleState<Real>& no) {
  return {select_vector(condition, yes.position, no.position),
          select_vector(condition, yes.velocity, no.velocity), select(condition, yes.time, no.time),
          select(condition, yes.site, no.site)};
}

template <class Real>
HOST_DEVICE ParticleState<Scalar> lane_of(const ParticleState<Real>& state, int lane) {
  return {lane_of(state.position, lane), lane_of(state.velocity, lane), lane_of(state.time, lane),
          lane_of(state.site, lane)};
}

}  // namespace lorentz
