// What the walls do to one particle.
#pragma once
#include "../core/random.h"
#include "collision.h"

namespace lorentz {

HOST_DEVICE double inward_of(Int side) { return side == 0 ? 1.0 : -1.0; }

// The velocity of a particle that an ideal gas sends through a wall: the paper's P_n and P_t.
template <class Real>
HOST_DEVICE Vec2<Real> effusion_velocity(Real thermal_speed, Real inward,
                                         const Four<Real>& random) {
  return thermal_speed * Vec2<Real>{inward * rayleigh(random.a), normal_pair(random.b, random.c).x};
}

// Whether a particle gets through a reservoir's wall, either way.
HOST_DEVICE bool passes(const Wall& wall, double vx, double uniform) {
  return wall.alpha == 0 || uniform > exponential(-wall.alpha / magnitude(vx));
}

// Such a wall needs no event: the next snapshot removes what has gone through it.
HOST_DEVICE bool absorbs_all(const Wall& wall) {
  return wall.kind == kReservoir && wall.alpha == 0;
}

HOST_DEVICE bool exchanges_energy(const Wall& wall) { return wall.kind == kThermal; }

// Sends a particle back from a wall, or returns false if the wall takes it.
HOST_DEVICE bool rebound(const Wall& wall, Int side, const FlightParams<double>& params,
                         const Four<double>& random, Vec2<double>& velocity) {
  if (wall.kind == kThermal) {
    velocity = effusion_velocity(root(wall.temperature / params.mass), inward_of(side), random);
    return true;
  }
  if (wall.kind == kReservoir && passes(wall, velocity.x, random.d)) return false;
  velocity.x = inward_of(side) * departure_speed(params, velocity, velocity.x);
  return true;
}

// A hop that ends on a disc outside the channel has crossed a wall. Takes it back to there.
HOST_DEVICE void stop_at_wall(const Point& point, Particle& particle) {
  const Int side = particle.site < 0 ? 0 : 1;
  const double wall_x = (to_real(side * point.columns - (particle.site >> 2)) - 0.5) * point.pitch;
  const double overshoot = greater(inward_of(side) * (wall_x - particle.x), 0.0);
  // No hop is longer than 4; the floor on the speed only matters to one exactly along the wall.
  const double time = overshoot / greater(magnitude(particle.vx),
                                          0.25 * overshoot * magnitude(particle.vy) + 1e-200);
  particle.x = wall_x;
  particle.y -= time * particle.vy;
  particle.time -= time;
  particle.goal = static_cast<int>(kLeftWall + side);
}

HOST_DEVICE bool ends_at_wall(const Point& point, const Particle& particle) {
  if (particle.goal == kDisc) return is_beyond_walls(particle.site, 4 * point.columns);
  return particle.goal == kLeftWall || particle.goal == kRightWall;
}

// Gives a flight that ends at a wall its final Goal.
HOST_DEVICE void resolve_wall(const Point& point, Particle& particle) {
  if (particle.goal == kDisc) stop_at_wall(point, particle);
  if (absorbs_all(point.walls[particle.goal - kLeftWall])) particle.goal += kLeftExit - kLeftWall;
}

// Whether its flight ends in a bath. A hop out of the channel is left unresolved until then.
HOST_DEVICE bool is_leaving(const Particle& particle, Int sites) {
  const bool is_outside = static_cast<Bits>(particle.site) >= static_cast<Bits>(sites);
  const bool exits = static_cast<unsigned>(particle.goal - kLeftExit) < 2;
  return (static_cast<int>(exits) |
          (static_cast<int>(is_outside) & static_cast<int>(particle.goal == kDisc))) != 0;
}

}  // namespace lorentz
