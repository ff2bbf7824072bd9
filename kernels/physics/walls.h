// What the walls do to one particle.
#pragma once
#include "../core/random.h"
#include "collision.h"

namespace lorentz {

HOST_DEVICE Scalar inward_of(int side) { return to_real(IntOf<Scalar>{1 - 2 * side}); }

// The velocity of a particle that an ideal gas sends through a wall: the paper's P_n and P_t.
template <class Real>
HOST_DEVICE Vec2<Real> effusion_velocity(Real thermal_speed, Real inward,
                                         const Four<Real>& random) {
  return thermal_speed * Vec2<Real>{inward * rayleigh(random.a), normal_pair(random.b, random.c).x};
}

// Whether a particle gets through a reservoir's wall, either way.
HOST_DEVICE bool passes(const Wall& wall, Scalar vx, Scalar uniform) {
  return wall.alpha == 0 || uniform > exponential(-wall.alpha / magnitude(vx));
}

// Whether a wall absorbs every particle that reaches it. Such a wall needs no event: the end of the
// step removes what has gone through it.
HOST_DEVICE bool absorbs_all(const Wall& wall) {
  return wall.kind == kReservoir && wall.alpha == 0;
}

HOST_DEVICE bool exchanges_energy(const Wall& wall) { return wall.kind == kThermal; }

// Sends a particle back from a wall, or returns false if the wall takes it.
HOST_DEVICE bool rebound(const Wall& wall, int side, const FlightParams<Scalar>& params,
                         const Four<Scalar>& random, Vec2<Scalar>& velocity) {
  if (wall.kind == kThermal) {
    velocity = effusion_velocity(root(wall.temperature / params.mass), inward_of(side), random);
    return true;
  }
  if (wall.kind == kReservoir && passes(wall, velocity.x, random.d)) return false;
  velocity.x = inward_of(side) * departure_speed(params, velocity, velocity.x);
  return true;
}

// Where a disc touches a wall, float32 cannot tell the two apart, and a particle between them would
// bounce without moving. So single precision cuts off the cusp's tip, an area of 10^-9.
constexpr double kCuspTip = 0x1p-9;

// Moves a particle on a wall out of the cusp's tip, if it is in one, and points it away from there.
HOST_DEVICE void keep_out_of_cusp(const FlightParams<Scalar>& params, int side,
                                  ParticleState<Scalar>& state) {
  if (!(0.5 * params.pitch - 1.0 < 0.5 * kCuspTip * kCuspTip)) return;
  const IntOf<Scalar> end_column = side * (nearest_int(params.columns) - 1);
  const Scalar half_spacings = to_real((state.site ^ end_column) & 1);
  const Scalar height = fused(half_spacings, 0.5 * params.spacing, state.position.y);
  const Scalar from_tip = height - params.spacing * nearest(height * params.per_spacing);
  if (!(magnitude(from_tip) < kCuspTip)) return;
  state.position.y = state.position.y + (flip(Scalar(kCuspTip), from_tip) - from_tip);
  state.velocity.y = flip(magnitude(state.velocity.y), from_tip);
}

// A hop that ends on a disc outside the channel has crossed a wall. Takes it back to there, and
// returns that wall's side.
HOST_DEVICE int stop_at_wall(const Point& point, ParticleState<Scalar>& state) {
  const auto side = static_cast<int>(state.site >= 0);
  const auto columns = static_cast<IntOf<Scalar>>(side * point.columns);
  const Scalar wall_x = (to_real(columns - column_of(point, state.site)) - 0.5) * point.pitch;
  const Scalar overshoot = greater(inward_of(side) * (wall_x - state.position.x), Scalar(0.0));
  // No hop is longer than 4; the floor on the speed only matters to one exactly along the wall.
  const Scalar least_speed = 0.25 * overshoot * magnitude(state.velocity.y) + kTiny<Scalar>;
  const Scalar time = overshoot / greater(magnitude(state.velocity.x), least_speed);
  state.position = {wall_x, state.position.y - time * state.velocity.y};
  state.time = state.time - time;
  return side;
}

HOST_DEVICE bool ends_at_wall(const Point& point, const Particle& particle) {
  if (particle.goal == kDisc) return is_beyond_walls<Int>(particle.site, sites_of(point));
  return particle.goal == kLeftWall || particle.goal == kRightWall;
}

// Changes a particle's goal from a wall to the exit through that wall, into the bath.
HOST_DEVICE void let_out(Particle& particle) {
  set_goal(particle, particle.goal + (kLeftExit - kLeftWall));
}

// Gives a flight that ends at a wall its final Goal.
HOST_DEVICE void resolve_wall(const Point& point, Particle& particle) {
  if (particle.goal == kDisc) {
    ParticleState<Scalar> state = state_of(particle);
    set_goal(particle, kLeftWall + stop_at_wall(point, state));
    put(particle, state);
  }
  if (absorbs_all(point.walls[particle.goal - kLeftWall])) let_out(particle);
}

// Whether a flight ends in a bath. That includes a hop to a disc beyond the walls, which keeps the
// goal kDisc until the end of the step.
template <class Integer>
HOST_DEVICE auto is_leaving(Integer goal, Integer site, Integer sites) {
  const auto exits = Integer(kRightWall) < goal && goal < Integer(kPinned);
  return exits || (goal < Integer(kWaypoint) && is_beyond_walls(site, sites));
}

}  // namespace lorentz
