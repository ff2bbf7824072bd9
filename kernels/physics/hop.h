// A hop: a straight flight among discs of radius 1 at the critical spacing, found without a branch.
//
// It ends on one of three discs: the two nearest neighbours that bracket its direction, or the
// second neighbour between them. The lattice goes on beyond the walls; see stop_at_wall.
#pragma once
#include "flight_params.h"
#include "flow.h"

namespace lorentz {

[[maybe_unused]] constexpr double kHalfSpacing = 1.1547005383792517;  // 2 / sqrt(3)

// A flight's line, mirrored into the first quadrant.
template <class Real>
struct FlightLine {
  Real offset, per_column, per_half_spacing;
};

// The coefficients of a flight's line. It passes to the left of the centre that lies at (columns,
// half_spacings) by a distance which, times the speed, is
// per_column * columns - per_half_spacing * half_spacings - offset.
template <class Real>
HOST_DEVICE FlightLine<Real> flight_line_of(const ParticleState<Real>& state) {
  const Vec2<Real> velocity = state.velocity;
  return {flip(cross(state.position, velocity), flip(velocity.x, velocity.y)),
          2.0 * magnitude(velocity.y), kHalfSpacing * magnitude(velocity.x)};
}

template <class Real>
HOST_DEVICE Real signed_square(Real x) {
  return x * magnitude(x);
}

// The disc that a particle on a disc will hit, in columns and half spacings from its own.
template <class Real>
HOST_DEVICE Vec2<Real> aim_from_disc(const ParticleState<Real>& state) {
  const FlightLine<Real> line = flight_line_of(state);
  const Real speed_squared = dot(state.velocity, state.velocity);

  // The neighbour at 30 degrees is always one of the bracketing pair; the other is at 90 or -30.
  const MaskOf<Real> is_steep = line.per_column > line.per_half_spacing;
  const Real diagonal = line.offset + (line.per_half_spacing - line.per_column);
  const Real upper =
      select(is_steep, fused(Real(2.0), line.per_half_spacing, line.offset), diagonal);
  const Real lower =
      select(is_steep, diagonal, line.offset - (line.per_half_spacing + line.per_column));
  const MaskOf<Real> misses_upper = signed_square(upper) > speed_squared;
  const MaskOf<Real> misses_lower = signed_square(lower) < -speed_squared;

  // The second neighbour's offset is the sum of the pair's, so a line that misses one of them adds
  // the other's offset.
  const Real steep = only_if(is_steep, Real(1.0));
  const MaskOf<Real> adds_upper = misses_lower || !misses_upper;
  const Real columns = only_if(adds_upper, 1.0 - steep) + only_if(misses_upper, Real(1.0));
  const Real half_spacings =
      only_if(adds_upper, 1.0 + steep) + only_if(misses_upper, fused(Real(2.0), steep, Real(-1.0)));
  return {flip(columns, state.velocity.x), flip(half_spacings, state.velocity.y)};
}

// The same for a particle that comes in through a wall, which touches the end column. It meets the
// disc behind it in y, the disc ahead, or the one of the next column between those two.
template <class Real>
HOST_DEVICE Vec2<Real> aim_from_wall(const ParticleState<Real>& state) {
  const FlightLine<Real> line = flight_line_of(state);
  const Real speed_squared = dot(state.velocity, state.velocity);
  const Real height = flip(state.position.y, state.velocity.y);
  const Real behind = 2.0 * nearest(fused(height, Real(0.5 / kHalfSpacing), Real(-0.5)));
  const Real lower = fused(behind, line.per_half_spacing, line.offset);
  const Real upper = fused(Real(2.0), line.per_half_spacing, lower);
  const MaskOf<Real> misses_lower = signed_square(lower) < -speed_squared;
  const Real beyond = only_if(misses_lower && signed_square(upper) > speed_squared, Real(1.0));
  const Real half_spacings = behind + (only_if(misses_lower, Real(2.0)) - beyond);
  return {flip(beyond, state.velocity.x), flip(half_spacings, state.velocity.y)};
}

// Flies a particle to the disc at the offset `aim`, and adds what it transports to `flow`.
template <class Real, class Total>
HOST_DEVICE void hop(const FlightParams<Real>& params, Vec2<Real> aim, ParticleState<Real>& state,
                     Total& flow) {
  const Vec2<Real> velocity = state.velocity;
  const Real speed_squared = dot(velocity, velocity);
  const Vec2<Real> shift{aim.x + aim.x, kHalfSpacing * aim.y};
  const Vec2<Real> start = state.position - shift;
  const Real miss = cross(start, velocity);
  const Real half_chord = root(greater(fused(-miss, miss, speed_squared), Real(0.0)));
  const Real duration = (dot(start, velocity) + half_chord) * (-1.0 / speed_squared);
  state.position = along(start, duration, velocity);
  state.time = state.time + duration;

  state.site = shifted(params, state.site, aim);
  const IntOf<Real> zero = 0;
  if (any(zero < params.period)) {
    state.site = state.site + only_if(state.site < zero, params.period) -
                 only_if(!(state.site < params.sites), params.period);
  }
  carry(flow, kinetic_energy(params, velocity), shift);
}

}  // namespace lorentz
