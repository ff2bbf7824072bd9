// What the walls do to one particle.
#pragma once
#include "../core/random.h"
#include "collision.h"

namespace lorentz {

// Whether a wall absorbs every particle that reaches it. Such a wall needs no event: the end of the
// step removes what has gone through it.
HOST_DEVICE bool absorbs_all(const Wall& wall) {
  return wall.kind == kReservoir && wall.alpha == 0 && (!kMoreTerminals || wall.has_span == 0);
}

// The wall that a particle meets. In a pack, each lane may meet another.
template <class Real>
struct MetWall {
  const Point* point;
  IntOf<Real> side;  // the wall's number, or -1 in a lane that meets none
  Real place = 0.0;  // along the wall, as its span is given

  [[nodiscard]] HOST_DEVICE MaskOf<Real> is_met() const { return !(side < 0); }
  // Whether it is the right or the top wall.
  [[nodiscard]] HOST_DEVICE MaskOf<Real> is_far() const {
    return (kSideWalls ? side & 1 : side) > 0;
  }
  [[nodiscard]] HOST_DEVICE MaskOf<Real> is_side() const { return side > kEnds - 1; }
  [[nodiscard]] HOST_DEVICE Real inward() const { return select(is_far(), Real(-1.0), Real(1.0)); }

  // Turns a vector's x and y into its parts across the wall and along it, or back.
  [[nodiscard]] HOST_DEVICE Vec2<Real> oriented(Vec2<Real> a) const {
    return kSideWalls ? select_vector(is_side(), Vec2<Real>{a.y, a.x}, a) : a;
  }

  [[nodiscard]] HOST_DEVICE Real get(double Wall::* number) const {
    return pick<Real>([&](const Wall& wall) LAMBDA_INLINE { return wall.*number; });
  }

  // Where a wall is met for which test(wall) holds.
  template <class Test>
  [[nodiscard]] HOST_DEVICE MaskOf<Real> where(Test test) const {
    if constexpr (kWidth<Real> == 1) {
      return is_met() && test(point->walls[side]);
    } else {
      return is_met() && pick<IntOf<Real>>(test) > 0;
    }
  }

  // Where a bath of this kind is met: within its span.
  [[nodiscard]] HOST_DEVICE MaskOf<Real> is(WallKind kind) const {
    const MaskOf<Real> is_kind =
        where([&](const Wall& wall) LAMBDA_INLINE { return wall.kind == kind; });
    if (!kMoreTerminals) return is_kind;
    const MaskOf<Real> has_span =
        where([](const Wall& wall) LAMBDA_INLINE { return wall.has_span != 0; });
    return is_kind && !(has_span && (place < get(&Wall::span_from) || place > get(&Wall::span_to)));
  }

  // value_of(wall) for the wall of each lane.
  template <class Result, class Value>
  [[nodiscard]] HOST_DEVICE Result pick(Value value_of) const {
    const Wall* const walls = point->walls;
    if constexpr (kWidth<Real> == 1) {
      return value_of(walls[kSideWalls ? greater(side, IntOf<Real>{0}) : is_far()]);
    } else {
      const auto of_pair = [&](int first) LAMBDA_INLINE {
        return select(is_far(), Result(value_of(walls[first + 1])), Result(value_of(walls[first])));
      };
      return kSideWalls ? select(is_side(), of_pair(kEnds), of_pair(0)) : of_pair(0);
    }
  }
};

// The wall of this number, as a particle on it meets it.
template <class Real>
HOST_DEVICE MetWall<Real> wall_under(const Point& point, const Lattice<Real>& lattice,
                                     IntOf<Real> side, const ParticleState<Real>& state) {
  MetWall<Real> wall{&point, side};
  if (!kMoreTerminals) return wall;
  const auto wrapped = [](Real x, double period)
                           LAMBDA_INLINE { return x - period * nearest(x * (1 / period) - 0.5); };
  const Vec2<Real> at = coordinates_of(lattice, state.site);
  Vec2<Real> place{fused(at.x + 0.5, lattice.pitch, lattice.left_overhang + state.position.x),
                   fused(at.y, 0.5 * lattice.spacing, state.position.y)};
  if (is_periodic(point)) place.x = wrapped(place.x, point.length);
  if (!has_side_walls(point)) place.y = wrapped(place.y, height_of(point));
  wall.place = wall.oriented(place).y;
  return wall;
}

// The velocity of a particle that an ideal gas sends through a wall: the paper's P_n and P_t.
template <class Real>
HOST_DEVICE Vec2<Real> effusion_velocity(const MetWall<Real>& wall, Real mass,
                                         const Four<Real>& random) {
  const Vec2<Real> unit{wall.inward() * rayleigh(random.a), normal_pair(random.b, random.c).x};
  return root(wall.get(&Wall::temperature) / mass) * wall.oriented(unit);
}

// Whether a particle gets through a reservoir's wall, either way.
template <class Real>
HOST_DEVICE MaskOf<Real> passes(const MetWall<Real>& wall, Vec2<Real> velocity, Real uniform) {
  const MaskOf<Real> is_leaky =
      wall.where([](const Wall& one) LAMBDA_INLINE { return one.alpha != 0; });
  if (!any(is_leaky)) return !is_leaky;
  const Real speed = magnitude(wall.oriented(velocity).x);
  return !is_leaky || uniform > exponential(-wall.get(&Wall::alpha) / speed);
}

// Sends a particle back from a wall, or returns false if the wall takes it.
template <class Real>
HOST_DEVICE MaskOf<Real> rebound(const MetWall<Real>& wall, const FlightParams<Real>& params,
                                 const Four<Real>& random, Vec2<Real>& velocity) {
  const MaskOf<Real> is_taken = wall.is(kReservoir) && passes(wall, velocity, random.d);
  const MaskOf<Real> is_thermal = wall.is(kThermal);
  const MaskOf<Real> is_reflected = wall.is_met() && !(is_taken || is_thermal);
  if (any(is_reflected)) {
    const Vec2<Real> parts = wall.oriented(velocity);
    const Real reflected = wall.inward() * departure_speed(params, velocity, parts.x);
    velocity = wall.oriented({select(is_reflected, reflected, parts.x), parts.y});
  }
  if (any(is_thermal)) {
    velocity = select_vector(is_thermal, effusion_velocity(wall, params.mass, random), velocity);
  }
  return !is_taken;
}

// Where a disc touches a wall, float32 cannot tell the two apart, and a particle between them would
// bounce without moving. So single precision cuts off the cusp's tip, an area of 10^-9.
constexpr double kCuspTip = 0x1p-9;

// Moves a particle on a wall out of the cusp's tip, if it is in one, and points it away from there.
template <class Real>
HOST_DEVICE void keep_out_of_cusp(const MetWall<Real>& wall, const FlightParams<Real>& params,
                                  ParticleState<Real>& state) {
  const MaskOf<Real> has_cusps = 0.5 * params.pitch - 1.0 < 0.5 * kCuspTip * kCuspTip;
  const IntOf<Real> end_column = only_if(wall.is_far(), nearest_int(params.columns) - 1);
  const Real half_spacings = to_real((state.site ^ end_column) & 1);
  const Real height = fused(half_spacings, 0.5 * params.spacing, state.position.y);
  const Real from_tip = height - params.spacing * nearest(height * params.per_spacing);
  const MaskOf<Real> is_in_tip = wall.is_met() && has_cusps && magnitude(from_tip) < kCuspTip;
  if (!any(is_in_tip)) return;
  const Real outside = state.position.y + (flip(Real(kCuspTip), from_tip) - from_tip);
  state.position.y = select(is_in_tip, outside, state.position.y);
  state.velocity.y =
      select(is_in_tip, flip(magnitude(state.velocity.y), from_tip), state.velocity.y);
}

// A hop that ends on a disc outside the channel has crossed a wall. Takes it back to there, and
// returns whether that is the right wall.
template <class Real>
HOST_DEVICE MaskOf<Real> stop_at_wall(const Lattice<Real>& lattice, ParticleState<Real>& state) {
  // The column is negative beyond the left wall. Its sign saves a branch that cannot be predicted.
  const Real column = coordinates_of(lattice, state.site).x;
  const Real wall_column = 0.5 * (lattice.columns + flip(lattice.columns, column));
  const Real wall_x = ((wall_column - column) - 0.5) * lattice.pitch;
  const Real overshoot = greater(flip(state.position.x - wall_x, column), Real(0.0));
  // No hop is longer than 4; the floor on the speed only matters to one exactly along the wall.
  const Real least_speed = 0.25 * overshoot * magnitude(state.velocity.y) + kTiny<Real>;
  const Real time = overshoot / greater(magnitude(state.velocity.x), least_speed);
  state.position = {wall_x, state.position.y - time * state.velocity.y};
  state.time = state.time - time;
  return !(state.site < 0);
}

HOST_DEVICE int stop_at_wall(const Point& point, ParticleState<Scalar>& state) {
  return static_cast<int>(stop_at_wall(lattice_of<Scalar>(point), state));
}

HOST_DEVICE bool ends_at_wall(const Point& point, const Particle& particle) {
  if (particle.goal == kDisc) return is_beyond_walls<Int>(particle.site, sites_of(point));
  return kLeftWall <= particle.goal && particle.goal < kLeftExit;
}

// The final Goal of a flight that ends at the wall on this side.
HOST_DEVICE int goal_at_wall(const Point& point, int side) {
  return side + (absorbs_all(point.walls[side]) ? kLeftExit : int{kLeftWall});
}

// Gives a flight that ends at a wall its final Goal.
HOST_DEVICE void resolve_wall(const Point& point, Particle& particle) {
  int side = particle.goal - kLeftWall;
  if (particle.goal == kDisc) {
    ParticleState<Scalar> state = state_of(particle);
    side = stop_at_wall(point, state);
    put(particle, state);
  }
  set_goal(particle, goal_at_wall(point, side));
}

// Whether a flight ends in a bath. That includes a hop to a disc beyond the walls, which keeps the
// goal kDisc until the end of the step.
template <class Integer>
HOST_DEVICE auto is_leaving(Integer goal, Integer site, Integer sites) {
  const auto exits = Integer(kLeftExit - 1) < goal && goal < Integer(kPinned);
  return exits || (goal < Integer(kWaypoint) && is_beyond_walls(site, sites));
}

}  // namespace lorentz
