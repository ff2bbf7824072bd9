// What a flight needs to know, and what it leaves behind.
#pragma once
#include "../core/state.h"
#include "../core/variant.h"
#include "../core/vec2.h"

namespace lorentz {

// The geometry and the fields, as one species meets them.
template <class Real>
struct FlightParams {
  Real spacing, pitch, per_spacing, per_pitch, columns;
  Real margin;  // columns between the channel and its walls: none, or a great many if periodic
  Real reach;   // how far a particle can go and meet only its three discs and the nearer wall
  IntOf<Real> sites, period;
  Real mass, force, acceleration, cyclotron;
};

HOST_DEVICE bool is_periodic(const Point& point) { return point.walls[0].kind == kPeriodic; }

HOST_DEVICE double length_of(const Point& point) { return to_real(point.columns) * point.pitch; }

HOST_DEVICE double mass_of(const Point& point, Int species) {
  return kMixture ? point.mass[species] : 1.0;
}

template <class Real>
HOST_DEVICE void set_mass(FlightParams<Real>& params, Real mass, Real magnetic) {
  params.mass = mass;
  params.acceleration = params.force / mass;
  params.cyclotron = magnetic / mass;
}

template <class Real>
HOST_DEVICE FlightParams<Real> flight_params_of(const Point& point, Real mass) {
  FlightParams<Real> params{};
  params.spacing = point.spacing;
  params.pitch = point.pitch;
  params.per_spacing = 1 / point.spacing;
  params.per_pitch = 1 / point.pitch;
  params.columns = to_real(point.columns);
  params.margin = is_periodic(point) ? 0x1p40 : 0.0;
  params.reach = lesser(point.pitch - 1, 0.5 * length_of(point));
  params.sites = 4 * point.columns;
  params.period = is_periodic(point) ? 4 * point.columns : 0;
  params.force = point.electric;
  set_mass(params, mass, Real(point.magnetic));
  return params;
}

// The moving parts of a Particle.
template <class Real>
struct ParticleState {
  Vec2<Real> position, velocity;
  Real time;
  IntOf<Real> site;
};

HOST_DEVICE ParticleState<double> state_of(const Particle& particle) {
  return {{particle.x, particle.y}, {particle.vx, particle.vy}, particle.time, particle.site};
}

HOST_DEVICE void load_states(const Particle* first, const Particle* /*last*/,
                             ParticleState<double>& state) {
  state = state_of(*first);
}

HOST_DEVICE void put(Particle& particle, const ParticleState<double>& state) {
  particle.x = state.position.x;
  particle.y = state.position.y;
  particle.vx = state.velocity.x;
  particle.vy = state.velocity.y;
  particle.time = state.time;
  particle.site = state.site;
}

template <class Real>
HOST_DEVICE ParticleState<double> lane_of(const ParticleState<Real>& state, int lane) {
  return {lane_of(state.position, lane), lane_of(state.velocity, lane), lane_of(state.time, lane),
          lane_of(state.site, lane)};
}

HOST_DEVICE Vec2<double> centre_of(const Point& point, Int site) {
  return {(to_real(site >> 2) + 0.5) * point.pitch, to_real(site & 3) * (0.5 * point.spacing)};
}

template <class Integer>
HOST_DEVICE auto column_of(Integer site) {
  return 0.25 * to_real(site & ~Int{3});
}

template <class Integer>
HOST_DEVICE auto is_beyond_walls(Integer site, Integer sites) {
  return site < Integer(Int{0}) || !(site < sites);
}

HOST_DEVICE Int site_of_disc(Int disc) { return 2 * disc + ((disc >> 1) & 1); }

// By whole numbers of columns and half spacings.
template <class Real>
HOST_DEVICE IntOf<Real> shifted(IntOf<Real> site, Real columns, Real half_spacings) {
  return ((site & ~Int{3}) + nearest_int(4.0 * columns)) |
         ((site + to_bits(half_spacings + kRounder)) & Int{3});
}

template <class Real>
HOST_DEVICE Real kinetic_energy(const FlightParams<Real>& params, Vec2<Real> velocity) {
  return (kMixture ? 0.5 * params.mass : Real(0.5)) * dot(velocity, velocity);
}

template <class Real>
HOST_DEVICE Vec2<Real> acceleration_of(const FlightParams<Real>& params, Vec2<Real> velocity) {
  return {fused(params.cyclotron, velocity.y, params.acceleration),
          -(params.cyclotron * velocity.x)};
}

}  // namespace lorentz
