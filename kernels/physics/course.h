// What a flight needs to know, and what it leaves behind.
#pragma once
#include "../core/state.h"
#include "../core/variant.h"
#include "../core/vec2.h"

namespace lorentz {

// The geometry and the fields, as one species meets them.
template <class Real>
struct Course {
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
HOST_DEVICE void set_mass(Course<Real>& course, Real mass, Real magnetic) {
  course.mass = mass;
  course.acceleration = course.force / mass;
  course.cyclotron = magnetic / mass;
}

template <class Real>
HOST_DEVICE Course<Real> course_of(const Point& point, Real mass) {
  Course<Real> course{};
  course.spacing = point.spacing;
  course.pitch = point.pitch;
  course.per_spacing = 1 / point.spacing;
  course.per_pitch = 1 / point.pitch;
  course.columns = to_real(point.columns);
  course.margin = is_periodic(point) ? 0x1p40 : 0.0;
  course.reach = lesser(point.pitch - 1, 0.5 * length_of(point));
  course.sites = 4 * point.columns;
  course.period = is_periodic(point) ? 4 * point.columns : 0;
  course.force = point.electric;
  set_mass(course, mass, Real(point.magnetic));
  return course;
}

// The moving parts of a Particle.
template <class Real>
struct Mover {
  Vec2<Real> position, velocity;
  Real time;
  IntOf<Real> site;
};

HOST_DEVICE Mover<double> mover_of(const Particle& particle) {
  return {{particle.x, particle.y}, {particle.vx, particle.vy}, particle.time, particle.site};
}

HOST_DEVICE void load_movers(const Particle* first, const Particle* /*last*/,
                             Mover<double>& mover) {
  mover = mover_of(*first);
}

HOST_DEVICE void put(Particle& particle, const Mover<double>& mover) {
  particle.x = mover.position.x;
  particle.y = mover.position.y;
  particle.vx = mover.velocity.x;
  particle.vy = mover.velocity.y;
  particle.time = mover.time;
  particle.site = mover.site;
}

template <class Real>
HOST_DEVICE Mover<double> lane_of(const Mover<Real>& mover, int lane) {
  return {lane_of(mover.position, lane), lane_of(mover.velocity, lane), lane_of(mover.time, lane),
          lane_of(mover.site, lane)};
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
HOST_DEVICE Real kinetic_energy(const Course<Real>& course, Vec2<Real> velocity) {
  return (kMixture ? 0.5 * course.mass : Real(0.5)) * dot(velocity, velocity);
}

template <class Real>
HOST_DEVICE Vec2<Real> acceleration_of(const Course<Real>& course, Vec2<Real> velocity) {
  return {fused(course.cyclotron, velocity.y, course.acceleration),
          -(course.cyclotron * velocity.x)};
}

}  // namespace lorentz
