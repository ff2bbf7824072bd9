// A march: the general flight, from anywhere, at any spacing, among any discs, in any field.
//
// A march alternates looks and strides. A look bounds the gap to the three surrounding discs and to
// the nearer walls from below by a parabola in time. A stride then flies to the first zero of those
// bounds, so no contact is ever stepped over. For a straight flight the bound is exact; a curved
// one then closes in on its disc, cubically. A flight that has met nothing after two looks stops in
// mid-air, at a waypoint, so that it holds up no other lane.
#pragma once
#include "arc.h"
#include "radii.h"

namespace lorentz {

constexpr int kApproaches = kFlight == kCurved ? 3 : 0;
template <class Real>
constexpr double kContactGap = kIsSingle<Real> ? 0x1p-19 : 0x1p-40;

// The root of a number that is often negative. A GPU would take a slow path for the root of zero.
template <class Real>
HOST_DEVICE Real root_or_zero(Real x) {
  const Real square = greater(x, Real(0.0));
  if (!kOnGpu) return root(square);
  const MaskOf<Real> is_positive = square > 0.0;
  return select(is_positive, root(select(is_positive, square, Real(1.0))), square);
}

// The first time at which gap + 2 slope t + bend t^2 reaches zero. A surface that the particle is
// leaving has no gap and a positive slope, so that contact is not found again. A dip below zero by
// less than `tangent` is no contact, except on a curved flight in double precision.
template <class Real>
HOST_DEVICE Real first_zero(Real gap, Real slope, Real bend, Real tangent = kContactGap<Real>) {
  const Real clear = greater(gap, Real(0.0));
  const Real discriminant = fused(slope, slope, -(bend * clear));
  const Real sum = root_or_zero(discriminant) + magnitude(slope);
  const MaskOf<Real> approaches = slope < 0.0;
  if (kFlight != kCurved) {
    // A tangent line never hits, whatever the rounding. Along a wall it would end in the very tip
    // of the cusp between wall and disc, and take 10^8 collisions to come out.
    return select(approaches && discriminant > tangent * bend, clear / sum, Real(kHuge<Real>));
  }
  // In float32 that tip has no width, and a field would hold a particle in it for ever.
  const Real least = kIsSingle<Real> ? tangent * bend : Real(0.0);
  const MaskOf<Real> closes_in = approaches && discriminant > least;
  const Real time = select(approaches, clear, sum) / select(approaches, sum, -bend);
  return select(closes_in || bend < 0.0, time, Real(kHuge<Real>));
}

// A flight under way. Its place is relative to a site.
template <class Real>
struct MarchState {
  Vec2<Real> position, velocity;
  Vec2<Real> at;  // the coordinates of that site
  Real radius;    // the radius of that site's disc
  Real longest;   // time for which the three discs are the only ones in reach
  Real power;     // an upper bound on |velocity . acceleration|
  Real jerk;
  Real foresight;  // how far ahead in time the next look's bounds must hold

  Triangle<Real> triangle;  // the discs of the next look, if their radii come from the table

  // What the last look found, in times from `position`.
  Real stride;   // the next stride's duration: nothing is hit before this
  Real to_disc;  // the same bound, for the disc that `position` is relative to
  Real to_rest;  // and for everything else
  Real to_end, to_side;

  // The totals of the strides so far. `area` is the integral of (x - x0) dy.
  Real duration, area;
  Vec2<Real> shift;
  Vec2<Real> rounded_off;  // what rounding has dropped from the velocity, in single precision
};

// A lower bound on the time until the particle touches the disc that `position` is relative to. It
// is exact for a straight flight; for a curved one it is valid only up to `foresight`.
template <class Real>
HOST_DEVICE Real time_to_disc(const FlightParams<Real>& params, const MarchState<Real>& march,
                              Vec2<Real> position, Vec2<Real> velocity, Real radius,
                              Real foresight) {
  const Real gap = gap_to_disc(position, radius);
  Real bend = dot(velocity, velocity);
  if (kFlight == kCurved) {
    // A distance d is at most d^2 / 2s + s / 2, for any length s. Here s is 1, or half the spacing.
    const Real farthest = kAnyRadii ? fused(dot(position, position), params.per_spacing,
                                            fused(Real(0.25), params.spacing, params.reach))
                                    : fused(Real(0.5), gap, 1.0 + params.reach);
    const Real doubt = fused(farthest, march.jerk * (1.0 / 3), march.power);
    bend = fused(-foresight, doubt, bend + dot(position, acceleration_of(params, velocity)));
  }
  const Real tangent = kContactGap<Real> * squared_radius(radius);
  const Real time = first_zero(gap, dot(position, velocity), bend, tangent);
  return kAnyRadii ? select(radius > 0.0, time, Real(kHuge<Real>)) : time;
}

// The same for a wall. `across` is the coordinate along its normal.
template <class Real>
HOST_DEVICE Real time_to_wall(const FlightParams<Real>& params, const MarchState<Real>& march,
                              const WallGap<Real>& wall, Real Vec2<Real>::* across) {
  const Real approach = wall.inward * march.velocity.*across;
  if (kFlight != kCurved) {
    return select(approach < 0.0, greater(wall.gap, Real(0.0)) / -approach, Real(kHuge<Real>));
  }
  const Real pull = wall.inward * acceleration_of(params, march.velocity).*across;
  return first_zero(wall.gap, approach * 0.5,
                    fused(-march.foresight, march.jerk * (1.0 / 6), 0.5 * pull));
}

// Finds the next stride, from the discs at the corners of the lattice triangle that holds the
// particle and from the nearer walls. Then refers the position to the disc that may be hit first.
template <class Real>
HOST_DEVICE void look(const FlightParams<Real>& params, MarchState<Real>& march) {
  const Real foresight = march.foresight;
  const auto [first, second, third] =
      kAnyRadii ? march.triangle : triangle_around(params, march.at, march.position);

  // Discs beyond a wall need no exception: the wall comes first, or the table leaves them out.
  const auto time_to = [&](const Corner<Real>& corner) LAMBDA_INLINE {
    const Vec2<Real> position = from_neighbour(params, march.position, corner.steps);
    return time_to_disc(params, march, position, march.velocity, corner.radius, foresight);
  };
  const Real to_first = time_to(first);
  const Real to_second = time_to(second);
  const Real to_third = time_to(third);
  const Real sooner = lesser(to_first, to_second);
  const Real runner_up = greater(sooner, lesser(greater(to_first, to_second), to_third));
  march.to_disc = lesser(sooner, to_third);
  march.to_end =
      time_to_wall(params, march, nearer_end(params, march.at.x, march.position.x), &Vec2<Real>::x);
  march.to_rest = lesser(lesser(runner_up, march.to_end), foresight);
  if (kSideWalls) {
    march.to_side = time_to_wall(params, march, nearer_side(params, march.at.y, march.position.y),
                                 &Vec2<Real>::y);
    march.to_rest = lesser(march.to_rest, march.to_side);
  }
  march.stride = lesser(march.to_disc, march.to_rest);

  const Corner<Real> soonest =
      select_corner(to_third < sooner, third, select_corner(to_first < to_second, first, second));
  if (kAnyRadii) march.radius = soonest.radius;
  march.position = from_neighbour(params, march.position, soonest.steps);
  march.at = march.at + soonest.steps;
}

// Lengthens the stride towards the disc ahead. The bound on the gap is tighter than a look's, since
// it need only hold for twice the time that Newton's method predicts.
template <class Real>
HOST_DEVICE void approach(const FlightParams<Real>& params, MarchState<Real>& march) {
  const Arc<Real> path = short_arc<false>(params, march.velocity, march.stride);
  const Vec2<Real> position = march.position + path.shift;
  const Real slope = dot(position, path.velocity);
  const Real gap = dot(position, position) - squared_radius(march.radius);
  const Real foresight = greater(gap, Real(0.0)) / -slope;
  const Real more = lesser(
      time_to_disc(params, march, position, path.velocity, march.radius, foresight), foresight);
  march.stride = lesser(march.stride + only_if(slope < 0.0, more), march.to_rest);
}

template <class Real>
HOST_DEVICE void take_stride(const FlightParams<Real>& params, MarchState<Real>& march) {
  Vec2<Real> shift = march.stride * march.velocity;
  if (kFlight == kCurved) {
    const Arc<Real> path = short_arc<true>(params, march.velocity, march.stride);
    shift = path.shift;
    march.area = march.area + fused(march.shift.x, shift.y, path.area);
    if (kIsSingle<Real>) {
      // Kahan's sum: a short stride's gain would be lost below the last bit, with a bias.
      const Vec2<Real> gain = path.gain + march.rounded_off;
      march.rounded_off = gain - ((march.velocity + gain) - march.velocity);
      march.velocity = march.velocity + gain;
    } else {
      march.velocity = path.velocity;
    }
  }
  march.position = march.position + shift;
  march.shift = march.shift + shift;
  march.duration = march.duration + march.stride;
}

// Sets up a flight, with the bounds on its duration, power and jerk that the looks need.
template <class Real>
HOST_DEVICE void begin_march(const FlightParams<Real>& params, const ParticleState<Real>& state,
                             MarchState<Real>& march) {
  march.position = state.position;
  march.velocity = state.velocity;
  march.at = coordinates_of(params, state.site);
  march.duration = march.area = march.shift.x = march.shift.y = 0.0;
  if (kIsSingle<Real>) march.rounded_off = {0.0, 0.0};

  const Real pull = magnitude(params.acceleration);
  const Real turning = magnitude(params.cyclotron);
  const Real top_speed =
      root(fused(4.0 * params.reach, pull, dot(state.velocity, state.velocity) + kTiny<Real>));
  // A stride turns by one radian at most. In float32 that limit is made to depend on the speed,
  // since a turn by the same angle each time would repeat one rounding error.
  const Real one_radian = turning * params.reach;
  const Real pace = kIsSingle<Real> ? fused(Real(0.125), top_speed, one_radian) : one_radian;
  march.longest = params.reach / greater(top_speed, pace);
  march.power = top_speed * pull;
  march.foresight = march.longest;
  march.jerk = 0.0;
  if (kFlight == kCurved && any(turning > 0.0)) {
    const Vec2<Real> acceleration = acceleration_of(params, state.velocity);
    march.jerk = turning * root(dot(acceleration, acceleration));
  }
}

// Takes the first stride, and sets the second look's foresight. A short stride calls for a tighter
// bound, which a shorter foresight gives.
template <class Real>
HOST_DEVICE void go_to_second_look(const FlightParams<Real>& params, MarchState<Real>& march) {
  constexpr double kShortest = kIsSingle<Real> ? 0x1p-14 : 0x1p-30;  // still moves the particle
  if (kFlight == kCurved) {
    march.foresight =
        lesser(march.longest, fused(Real(8.0), march.stride, kShortest * march.longest));
  }
  take_stride(params, march);
}

// Whether a march has ended on a wall, which its last look put `to_wall` ahead. `velocity` is the
// component along the wall's normal.
template <class Real>
HOST_DEVICE MaskOf<Real> is_on_wall(const FlightParams<Real>& params, const MarchState<Real>& march,
                                    const WallGap<Real>& wall, Real to_wall, Real velocity) {
  if (kFlight != kCurved) return !(march.stride < to_wall);
  return !(wall.inward * velocity > 0.0) && wall.gap < kContactGap<Real> * params.pitch;
}

// The Goal of a wall of the pair whose first has the number `pair`.
template <class Real>
HOST_DEVICE IntOf<Real> goal_of(const WallGap<Real>& wall, int pair) {
  const int first = kLeftWall + pair;
  const int second = first + 1;
  return select(wall.inward > 0.0, IntOf<Real>(first), IntOf<Real>(second));
}

// In a corner the end comes first. The next flight then meets the side at once.
template <class Real>
HOST_DEVICE IntOf<Real> goal_of(const FlightParams<Real>& params, const MarchState<Real>& march) {
  const WallGap<Real> end = nearer_end(params, march.at.x, march.position.x);
  const MaskOf<Real> at_end = is_on_wall(params, march, end, march.to_end, march.velocity.x);
  MaskOf<Real> at_disc = !(march.stride < march.to_disc);
  if (kFlight == kCurved) {
    at_disc = !(dot(march.position, march.velocity) > 0.0) &&
              dot(march.position, march.position) <
                  (1.0 + kContactGap<Real>)*squared_radius(march.radius);
  }
  // A disc beyond a wall can touch it, and then it is the wall that is hit.
  const MaskOf<Real> is_beyond =
      (march.at.x < -params.margin) || march.at.x > (params.columns - 1.0) + params.margin;
  IntOf<Real> otherwise = kWaypoint;
  if (kSideWalls) {
    const WallGap<Real> side = nearer_side(params, march.at.y, march.position.y);
    const MaskOf<Real> at_side = is_on_wall(params, march, side, march.to_side, march.velocity.y);
    otherwise = select(at_side, goal_of(side, kEnds), otherwise);
  }
  return select(at_disc && !is_beyond, IntOf<Real>(kDisc),
                select(at_end || at_disc, goal_of(end, 0), otherwise));
}

// Brings `state` from the start of the flight to its end, and returns the Goal.
template <class Real, class Total>
HOST_DEVICE IntOf<Real> end_march(const FlightParams<Real>& params, MarchState<Real>& march,
                                  ParticleState<Real>& state, Total& flow) {
  const Real energy = kinetic_energy(params, state.velocity);
  const Flow<Real> to_start = moved(energy, state.position);
  Vec2<Real> at{wrapped_column(params, march.at.x), march.at.y};
  state.position = march.position;
  if (kSideWalls) {  // a site beyond a side wall has no number
    const Real steps = steps_inside(params, at.y);
    at.y = at.y + steps;
    state.position.y = fused(-steps, 0.5 * params.spacing, state.position.y);
  }
  state.site = site_at(params, at);
  state.velocity = march.velocity;
  state.time = state.time + march.duration;
  const Flow<Real> flown = kFlight == kCurved
                               ? moved_under(params.force, energy, march.shift, march.area)
                               : moved(energy, march.shift);
  carry(flow, (to_start - from_centre(params, state)) + flown);
  return goal_of(params, march);
}

// A look has two stages: getting ready, and looking. Radii from the table add a stage in between,
// which starts their slow load early.
constexpr int kLookStages = kAnyRadii ? 3 : 2;
constexpr int kMarchStages = 2 * kLookStages + kApproaches + 1;

// Does one stage of a march; `end_march` follows the last. The march is cut into stages so that the
// host can let several packs take turns at each.
template <class Real>
HOST_DEVICE void do_march_stage(int stage, const FlightParams<Real>& params,
                                const ParticleState<Real>& state, MarchState<Real>& march) {
  if (stage == 0) return begin_march(params, state, march);
  if (stage == kLookStages) return go_to_second_look(params, march);
  if (stage == kMarchStages - 1) return take_stride(params, march);
  if (stage >= 2 * kLookStages) return approach(params, march);
  if ((stage + 1) % kLookStages == 0) return look(params, march);
  march.triangle = triangle_around(params, march.at, march.position);
}

// Flies to the first disc or wall, or to a waypoint, and returns the Goal.
template <class Real, class Total>
HOST_DEVICE IntOf<Real> march(const FlightParams<Real>& params, ParticleState<Real>& state,
                              Total& flow) {
  MarchState<Real> under_way{};
  repeat<kMarchStages>([&](int stage)
                           LAMBDA_INLINE { do_march_stage(stage, params, state, under_way); });
  return end_march(params, under_way, state, flow);
}

}  // namespace lorentz
