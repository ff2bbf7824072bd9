// Lyapunov exponents by Benettin's method: tangent vectors follow every event, and are made
// orthonormal again before they have grown so unequal that rounding could hide the shorter ones.
//
// A particle's rows are brought up to date only at its own events and at the end of a step. In
// between they are just other coordinates, which the vectors can be orthonormalised in as well.
#pragma once
#include "../physics/tangent.h"
#include "../physics/walls.h"
#include "histograms.h"
#include "tangent_space.h"

namespace lorentz {

// The vectors are made orthonormal once an entry exceeds this. The lengths of the longest and the
// shortest vector then differ by about its square.
constexpr double kMostStretch = 0x1p13;

// The sums of logarithmic growth that this step adds to, or null during the warm-up. They are
// binned by the time since the warm-up, to show how the exponents converge.
HOST_DEVICE double* growth_of(const Channel& channel) {
  const Point& point = *channel.point;
  if (measured_steps(channel) < 0) return nullptr;
  const Int bin = octave_bin<1>(to_real(measured_steps(channel)), kGrowthBins);
  return channel.tallies + point.at.growth + bin * (point.exponents + 1);
}

template <class Real>
OUT_OF_LINE void renormalise(const Channel& channel, double* growth) {
  if (!TangentSpace<WideOf<Real>>(channel).orthonormalise(growth))
    channel.replica->status = kCollapsed;
}

// Carries a particle's rows up to `time`, and then across a contact, unless that is null.
// Velocities and spins are held in units of their thermal values. Returns whether the vectors
// have stretched too far.
template <class Real>
HOST_DEVICE bool carry_rows(const Channel& channel, Int slot, double time, const Contact* contact,
                            Int disc_row) {
  const FlightParams<double> params =
      flight_params_for<double>(channel, channel.particles[slot].species);
  double& carried_to = channel.tallies[channel.point->at.tangent_times + slot];
  const FlightMap flight(params, time - carried_to);
  carried_to = time;

  const double temperature = channel.point->start.temperature[0];
  const double speed = root(temperature / params.mass);
  const double spin = disc_row < 0 ? 0 : root(temperature / contact->eta);
  const double per_speed = 1 / speed;
  const double per_spin = disc_row < 0 ? 0 : 1 / spin;
  const Deviation units[] = {{{1, 0}, {0, 0}, 0},
                             {{0, 1}, {0, 0}, 0},
                             {{0, 0}, {speed, 0}, 0},
                             {{0, 0}, {0, speed}, 0},
                             {{0, 0}, {0, 0}, spin}};
  ContactMatrix matrix;
  UNROLLED for (int from = 0; from < kContactRows; ++from) {
    Deviation image = flight(units[from]);
    if (contact != nullptr) image = across(params, *contact, image);
    matrix[0][from] = image.position.x;
    matrix[1][from] = image.position.y;
    matrix[2][from] = per_speed * image.velocity.x;
    matrix[3][from] = per_speed * image.velocity.y;
    matrix[4][from] = per_spin * image.spin;
  }
  return TangentSpace<WideOf<Real>>(channel).apply(matrix, slot, disc_row, kMostStretch);
}

// Carries the tangent vectors through a particle's next event, and so must be called before it. In
// an isolated channel that event is at a disc, a mirror or a waypoint.
template <class Real>
OUT_OF_LINE void follow_event(const Channel& channel, Int slot) {
  const Particle& particle = channel.particles[slot];
  if (particle.goal == kWaypoint) return;
  const ParticleState<double> state = state_of<double>(particle);
  const MetWall<double> wall{channel.point, particle.goal - kLeftWall};
  const Vec2<double> parts = wall.oriented(state.velocity);
  Contact contact{wall.oriented({wall.inward(), 0}), 0, 0, state.velocity,
                  wall.oriented({-parts.x, parts.y})};
  Int disc_row = -1;
  if (particle.goal == kDisc) {
    const Disc& disc = channel.discs[disc_of(state.site)];
    const double curvature = kAnyRadii ? 1 / root(dot(state.position, state.position)) : 1;
    contact = {curvature * state.position, curvature, disc.eta, state.velocity, state.velocity};
    double spin = disc.spin;
    collide(flight_params_for<double>(channel, particle.species), state.position, contact.eta,
            contact.after, spin);
    if (disc.eta > 0) disc_row = 4 * channel.replica->count + disc_of(state.site);
  }
  if (carry_rows<Real>(channel, slot, step_length(channel) + state.time, &contact, disc_row)) {
    renormalise<Real>(channel, growth_of(channel));
  }
}

// Carries the tangent vectors to the step's end, orthonormalises them and books their growth.
template <class Real>
OUT_OF_LINE void measure_growth(const Channel& channel) {
  for (Int slot = 0; slot < channel.replica->count; ++slot) {
    carry_rows<Real>(channel, slot, step_length(channel), nullptr, -1);
    channel.tallies[channel.point->at.tangent_times + slot] = 0;
  }
  double* const growth = growth_of(channel);
  renormalise<Real>(channel, growth);
  if (growth != nullptr) growth[channel.point->exponents] += 1;
}

}  // namespace lorentz
