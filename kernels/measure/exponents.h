// Lyapunov exponents by Benettin's method: tangent vectors follow every event, and are made
// orthonormal again before they have grown so unequal that rounding could hide the shorter ones.
//
// A particle's rows are brought up to date only at its own events and at the end of a step. In
// between they are just other coordinates, which the vectors can be orthonormalised in as well.
#pragma once
#include "../physics/tangent.h"
#include "histograms.h"
#include "tangent_space.h"

namespace lorentz {

// The longest and the shortest vector then differ by about its square.
constexpr double kMostStretch = 0x1p13;

// Growth is booked by the age of the measurement, in bins that show how it converges.
HOST_DEVICE double* growth_of(const Channel& channel) {
  const Point& point = *channel.point;
  if (measured_steps(channel) < 0) return nullptr;
  const Int bin = octave_bin<1>(to_real(measured_steps(channel)), kGrowthBins);
  return channel.tallies + point.at.growth + bin * (point.exponents + 1);
}

OUT_OF_LINE void renormalise(const Channel& channel, double* growth) {
  if (!TangentSpace(channel).orthonormalise(growth)) channel.replica->status = kCollapsed;
}

// Carries a particle's rows up to `time`, and then across a contact, unless that is null.
// Velocities and spins are held in units of their thermal values. Returns the largest entry.
HOST_DEVICE double carry_rows(const Channel& channel, Int slot, double time, const Contact* contact,
                              Int disc_row) {
  const FlightParams<double> params =
      flight_params_for<double>(channel, channel.particles[slot].species);
  double& carried_to = channel.tallies[channel.point->at.tangent_times + slot];
  const FlightMap flight(params, time - carried_to);
  carried_to = time;

  const double temperature = channel.point->start.left_temperature;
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
  for (int from = 0; from < kContactRows; ++from) {
    Deviation image = flight(units[from]);
    if (contact != nullptr) image = across(params, *contact, image);
    matrix[0][from] = image.position.x;
    matrix[1][from] = image.position.y;
    matrix[2][from] = per_speed * image.velocity.x;
    matrix[3][from] = per_speed * image.velocity.y;
    matrix[4][from] = per_spin * image.spin;
  }
  return TangentSpace(channel).apply(matrix, slot, disc_row);
}

OUT_OF_LINE void follow_contact(const Channel& channel, Int slot, double time,
                                const Contact& contact, Int disc) {
  const Int disc_row = contact.eta > 0 ? 4 * channel.replica->count + disc : -1;
  const double largest = carry_rows(channel, slot, step_length(channel) + time, &contact, disc_row);
  if (largest > kMostStretch) renormalise(channel, growth_of(channel));
}

// `state` is that after the contact, and `before` the velocity before it.
template <class Real>
HOST_DEVICE void follow_collision(const Channel& channel, Int slot, Vec2<Real> before,
                                  const ParticleState<Real>& state, Int disc) {
  const Vec2<double> arm = widened(state.position);
  const double curvature = 1 / root(dot(arm, arm));
  const Contact contact{curvature * arm, curvature, channel.discs[disc].eta, widened(before),
                        widened(state.velocity)};
  follow_contact(channel, slot, widened(state.time), contact, disc);
}

template <class Real>
HOST_DEVICE void follow_rebound(const Channel& channel, Int slot, Vec2<Real> before,
                                const ParticleState<Real>& state, int side) {
  const Contact contact{{1.0 - 2 * side, 0}, 0, 0, widened(before), widened(state.velocity)};
  follow_contact(channel, slot, widened(state.time), contact, -1);
}

// Call at the end of a step.
OUT_OF_LINE void measure_growth(const Channel& channel) {
  for (Int slot = 0; slot < channel.replica->count; ++slot) {
    carry_rows(channel, slot, step_length(channel), nullptr, -1);
    channel.tallies[channel.point->at.tangent_times + slot] = 0;
  }
  double* const growth = growth_of(channel);
  renormalise(channel, growth);
  if (growth != nullptr) growth[channel.point->exponents] += 1;
}

}  // namespace lorentz
