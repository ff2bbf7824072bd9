// What the walls do to one particle.
#pragma once
#include "../core/random.h"
#include "collision.h"

namespace lorentz {

HOST_DEVICE double inward_of(Int side) { return side == 0 ? 1.0 : -1.0; }

// The velocity of a particle that an ideal gas sends through a wall: the paper's P_n and P_t.
template <class Real>
HOST_DEVICE Vec2<Real> effusion_velocity(Real thermal_speed, Real inward, const Four<Real>& random) {
  return thermal_speed * Vec2<Real>{inward * rayleigh(random.a), normal_pair(random.b, random.c).x};
}

// Whether a particle gets through a reservoir's wall, either way.
HOST_DEVICE bool passes(const Wall& wall, double vx, double uniform) {
  return wall.alpha == 0 || uniform > exponential(-wall.alpha / magnitude(vx));
}

// Such a wall needs no event: the next snapshot removes what has gone through it.
HOST_DEVICE bool absorbs_all(const Wall& wall) { return wall.kind == kReservoir && wall.alpha == 0; }

HOST_DEVICE bool exchanges_energy(const Wall& wall) { return wall.kind == kThermal; }

// Sends a particle back from a wall, or returns false if the wall takes it.
HOST_DEVICE bool rebound(const Wall& wall, Int side, const Course<double>& course,
                         const Four<double>& random, Vec2<double>& velocity) {
  if (wall.kind == kThermal) {
    velocity = effusion_velocity(root(wall.temperature / course.mass), inward_of(side), random);
    return true;
  }
  if (wall.kind == kReservoir && passes(wall, velocity.x, random.d)) return false;
  velocity.x = inward_of(side) * departure_speed(course, velocity, velocity.x);
  return true;
}

HOST_DEVICE bool is_beyond_walls(Int site, Int sites) {
  return static_cast<Bits>(site) >= static_cast<Bits>(sites);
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

}  // namespace lorentz
