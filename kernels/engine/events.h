// One event: what happens at the end of a flight, and the flight after it.
#pragma once
#include "../measure/log.h"
#include "../physics/hop.h"
#include "../physics/pinning.h"
#include "../physics/walls.h"
#include "queue.h"

namespace lorentz {

// The sums that the event loop keeps in registers. A mixture books its flows by species instead.
template <class Real>
struct Ledger {
  Flow<Real> flow;
  Real collisions;
};

HOST_DEVICE Ledger<double> load_ledger(const Replica& replica) {
  return {load_flow(replica.carried), replica.collisions};
}

HOST_DEVICE void store_ledger(Replica& replica, const Ledger<double>& ledger) {
  store_flow(replica.carried, ledger.flow);
  replica.collisions = ledger.collisions;
}

// Routine events are the ones that lanes can do side by side.
HOST_DEVICE bool is_routine(int goal) { return goal <= (kFlight == kLattice ? kDisc : kWaypoint); }

// The first half of a routine event; a waypoint leaves everything as it is.
template <class Real>
HOST_DEVICE void arrive(const Course<Real>& course, MaskOf<Real> at_disc, Real eta, Real& spin,
                        Mover<Real>& mover, Real& collisions) {
  const Vec2<Real> normal = onto_rim(mover.position);
  Vec2<Real> velocity = mover.velocity;
  collide(course, normal, eta, velocity, spin);
  if (kFlight == kLattice) {
    mover.position = normal;
    mover.velocity = velocity;
    collisions = collisions + 1.0;
  } else {
    mover.position = select(at_disc, normal, mover.position);
    mover.velocity = select(at_disc, velocity, mover.velocity);
    collisions = collisions + select(at_disc, Real(1.0), Real(0.0));
  }
}

// The second half. Returns the Goal.
template <class Real>
HOST_DEVICE IntOf<Real> depart(const Course<Real>& course, Mover<Real>& mover, Flow<Real>& flow) {
  if constexpr (kFlight == kLattice) {
    hop(course, mover, flow);
    return Int{kDisc};
  } else {
    return march(course, mover, flow);
  }
}

// Gives a flight that ends at a wall its final Goal.
HOST_DEVICE void resolve_wall(const Point& point, Particle& particle) {
  if (particle.goal == kDisc) stop_at_wall(point, particle);
  if (particle.goal > kRightWall || particle.goal < kLeftWall) return;
  if (absorbs_all(point.walls[particle.goal - kLeftWall])) particle.goal += kLeftExit - kLeftWall;
}

HOST_DEVICE bool ends_at_wall(const Point& point, const Particle& particle) {
  if (particle.goal == kDisc) return is_beyond_walls(particle.site, 4 * point.columns);
  return particle.goal == kLeftWall || particle.goal == kRightWall;
}

HOST_DEVICE Bits key_for(const Particle& particle, Int slot) {
  return particle.goal < kLeftExit ? key_of(particle.time, slot) : kNever;
}

// Completes a flight that does not end on a disc of the channel, and returns its key.
OUT_OF_LINE Bits settle_flight(const Channel& channel, Int slot) {
  Particle& particle = channel.particles[slot];
  if (ends_at_wall(*channel.point, particle)) resolve_wall(*channel.point, particle);
  if (kFlight == kCurved && particle.goal == kWaypoint) {
    Mover<double> mover = mover_of(particle);
    Flow<double> flow{};
    particle.goal = skip_free_orbit(course_for(channel, particle.species), mover,
                                    16 * step_length(channel), flow);
    put(particle, mover);
    book_flow(channel, particle.species, flow);
  }
  return key_for(particle, slot);
}

// With both walls absorbing or periodic, a hop out of the channel can wait for the snapshot.
HOST_DEVICE bool has_wall_events(const Point& point) {
  return !is_periodic(point) && !(absorbs_all(point.walls[0]) && absorbs_all(point.walls[1]));
}

// The key of a flight that `depart` has just made.
HOST_DEVICE Bits key_after_departure(const Channel& channel, Int slot, Int sites, bool wall_events) {
  const Particle& particle = channel.particles[slot];
  const Bits key = key_of(particle.time, slot);
  if (kFlight != kLattice) return particle.goal == kDisc ? key : settle_flight(channel, slot);
  const bool leaves = is_beyond_walls(particle.site, sites);
  if (wall_events && leaves) return settle_flight(channel, slot);
  return key & (static_cast<Bits>(leaves) - 1);
}

// Returns false if the wall takes the particle.
HOST_DEVICE bool meet_wall(const Channel& channel, const Course<double>& course,
                           const Particle& particle, Mover<double>& mover, Flow<double>& flow) {
  const Int side = particle.goal - kLeftWall;
  const Wall& wall = channel.point->walls[side];
  const Mover<double> arrival = mover;
  const Four<double> random = uniforms(stream_of(channel), kForWalls, channel.replica->wall_draws++);
  if (!rebound(wall, side, course, random, mover.velocity)) return false;
  if (exchanges_energy(wall)) {
    flow = from_centre(course, arrival) - from_centre(course, mover);
    book_exchange(channel, frame_of(channel), side, particle.species, 0,
                  kinetic_energy(course, arrival.velocity) - kinetic_energy(course, mover.velocity));
  }
  if (is_logging(channel)) log_event(channel, kRebound, mover, particle.serial, particle.species);
  return true;
}

// Any event that is not routine. Returns the particle's next key.
OUT_OF_LINE Bits do_rare_event(const Channel& channel, Int slot) {
  Particle& particle = channel.particles[slot];
  const Course<double> course = course_for(channel, particle.species);
  Mover<double> mover = mover_of(particle);
  Flow<double> flow{};
  if (particle.goal != kWaypoint && !meet_wall(channel, course, particle, mover, flow)) {
    particle.goal += kLeftExit - kLeftWall;
    return kNever;
  }
  particle.goal = static_cast<int>(march(course, mover, flow));
  put(particle, mover);
  book_flow(channel, particle.species, flow);
  return particle.goal == kDisc ? key_of(particle.time, slot) : settle_flight(channel, slot);
}

}  // namespace lorentz
