// Current fluctuations for the equilibrium methods, in memory that does not grow with time. A
// Helfand moment is the time integral of a total current along x. Throughout, a Vec2 holds a pair
// (p, e) for particles and energy, and a product of pairs has the parts pp, (pe + ep) / 2 and ee.
#pragma once
#include "sample.h"

namespace lorentz {

HOST_DEVICE void add_product(double* sums, Vec2<double> a, Vec2<double> b) {
  sums[0] += a.x * b.x;
  sums[1] += 0.5 * (a.x * b.y + a.y * b.x);
  sums[2] += a.y * b.y;
}

// Adds to the currents' autocorrelations: the products of this step's growth of the Helfand moments
// with its own and with that of each recent step.
OUT_OF_LINE void correlate(const Channel& channel, Vec2<double> growth) {
  const Point& point = *channel.point;
  const Int now = measured_steps(channel);
  double* history = channel.tallies + point.at.history;
  const Int latest = now % point.lags;
  once([&]() LAMBDA_INLINE {
    history[2 * latest] = growth.x;
    history[2 * latest + 1] = growth.y;
  });
  for (Int lag = Team::rank(); lag < point.lags && lag <= now; lag += Team::size()) {
    const Int then = latest - lag + only_if(lag > latest, point.lags);
    double* sums = channel.tallies + point.at.correlations + 4 * lag;
    add_product(sums, growth, {history[2 * then], history[2 * then + 1]});
    sums[3] += 1;
  }
}

// The pinned particles' part of the Helfand moments: their offsets along x from the centres of
// their orbits. That is all they ever carry, and it would add an undamped oscillation.
HOST_DEVICE Vec2<double> pinned_moments(const Channel& channel) {
  if (kFlight != kCurved) return {0, 0};
  OrderedSum<Products> moments;
  share_out(channel.replica->count, [&](int threads, bool, int slot) LAMBDA_INLINE {
    const Particle& particle = channel.particles[slot];
    Products term{};
    if (particle.goal == kPinned) {
      const Sample<double> sample = sample_of(channel, particle);
      const double cyclotron = flight_params_for<double>(channel, particle.species).cyclotron;
      term = {{-sample.velocity.y / cyclotron, 0}, {1, sample.energy}};
    }
    moments.add(threads, term);
  });
  return moments.total().particles;
}

// Adds up products of the Helfand moments' changes, on lags that span decades. Octave n samples the
// moments at every 2^n-th step, and compares them with its last kLagsPerOctave samples.
OUT_OF_LINE void follow_moments(const Channel& channel, Vec2<double> growth, Vec2<double> pinned) {
  const Point& point = *channel.point;
  double* total = channel.tallies + point.at.moments;
  total[0] += growth.x;
  total[1] += growth.y;
  const Vec2<double> now = Vec2<double>{total[0], total[1]} - pinned;
  Int looks = measured_steps(channel);
  for (Int octave = 0; octave < point.octaves; ++octave, looks /= 2) {
    double* past = channel.tallies + point.at.past_moments + 2 * kLagsPerOctave * octave;
    double* sums = channel.tallies + point.at.displacements + 4 * kLagsPerOctave * octave;
    for (Int lag = 1; lag <= kLagsPerOctave && lag <= looks; ++lag, sums += 4) {
      const double* then = past + 2 * ((looks - lag) % kLagsPerOctave);
      const Vec2<double> change = now - Vec2<double>{then[0], then[1]};
      add_product(sums, change, change);
      sums[3] += 1;
    }
    past[2 * (looks % kLagsPerOctave)] = now.x;
    past[2 * (looks % kLagsPerOctave) + 1] = now.y;
    if (looks % 2 != 0) break;
  }
}

// One Fourier component of the densities or the currents.
struct FourierMode {
  Vec2<double> cosine, sine;
};

// One Fourier component of the currents, integrated over the step. By continuity it is the change
// of the densities' component divided by the wave number. That is exact, and includes what the
// discs carry.
HOST_DEVICE FourierMode current_mode(const Channel& channel, Int index) {
  const Point& point = *channel.point;
  const double per_length = to_real(point.mode[index]) / point.length;
  OrderedSum<Products> sum;
  share_out(channel.replica->count, [&](int threads, bool, int slot) LAMBDA_INLINE {
    const Sample<double> sample = sample_of(channel, channel.particles[slot]);
    sum.add(threads, {direction(per_length * place_of(channel, sample).x), {1, sample.energy}});
  });
  share_out(point.columns, [&](int threads, bool, int column) LAMBDA_INLINE {
    const double x = centre_of(point, site_of(point, column, 0)).x;
    sum.add(threads, {direction(per_length * x), {0, column_energy(point, channel.discs, column)}});
  });
  const Flow<double> density = sum.total();  // its cosine and its sine
  double* last = channel.tallies + point.at.last_modes + 4 * index;
  const Flow<double> change = density - load_flow(last);
  once([&]() LAMBDA_INLINE { store_flow(last, density); });
  const double per_wave_number = 1 / (kTwoPi * per_length);
  return {per_wave_number * change.particles, per_wave_number * change.energy};
}

// Feeds one frequency's Hann-windowed Fourier sums, and books their power when the segment ends.
HOST_DEVICE void filter(const Channel& channel, Int row, Int segment_steps,
                        const FourierMode& current) {
  const Int position = (measured_steps(channel) - 1) % segment_steps;
  const double share = to_real(position) / to_real(segment_steps);
  const Vec2<double> weight =
      (0.5 - 0.5 * direction(share).x) * direction(kCyclesPerSegment * share);
  double* sums = channel.tallies + channel.point->at.filters + 8 * row;
  add_flow(sums, {weight.x * current.cosine, weight.x * current.sine});
  add_flow(sums + 4, {weight.y * current.cosine, weight.y * current.sine});
  if (position + 1 < segment_steps) return;
  double* power = channel.tallies + channel.point->at.spectra + 4 * row;
  for (Int part = 0; part < 8; part += 2) {
    add_product(power, {sums[part], sums[part + 1]}, {sums[part], sums[part + 1]});
    sums[part] = sums[part + 1] = 0;
  }
  power[3] += 1;
}

// Feeds each mode's current to the filter of each frequency. The first measured step only notes the
// densities, since it has no earlier ones to compare with.
OUT_OF_LINE void accumulate_spectra(const Channel& channel, Vec2<double> growth) {
  const Point& point = *channel.point;
  for (Int index = 0; Front::any(index < point.modes); ++index) {
    const FourierMode current = Front::any(point.mode[index] == 0) ? FourierMode{growth, {0, 0}}
                                                                   : current_mode(channel, index);
    const Int bins = measured_steps(channel) > 0 ? point.frequencies : 0;
    for (Int bin = Team::rank(); bin < bins; bin += Team::size()) {
      filter(channel, index * point.frequencies + bin, point.segment_steps[bin], current);
    }
  }
}

// Adds up the particles' (E / T)^p at the start, for p = 1/2, 3/2 and 5/2. The means of these sums
// are known, so they serve as control variates.
HOST_DEVICE void note_start_powers(const Channel& channel) {
  if (Front::any(channel.point->keeps_powers == 0)) return;
  once([&]() LAMBDA_INLINE {
    double* sums = channel.tallies + channel.point->at.start_powers;
    NOT_UNROLLED for (int slot = 0; slot < count_of(channel); ++slot) {
      const Particle& particle = channel.particles[slot];
      const double reduced = kinetic_energy(flight_params_for<double>(channel, particle.species),
                                            state_of<double>(particle).velocity) /
                             channel.point->start.temperature[0];
      double power = root(reduced);
      for (Int index = 0; index < 3; ++index, power *= reduced) sums[index] += power;
    }
  });
}

HOST_DEVICE void follow_currents(const Channel& channel, const Flow<double>& transported) {
  const Vec2<double> growth{transported.particles.x, transported.energy.x};
  if (Front::any(channel.point->lags > 0)) correlate(channel, growth);
  if (Front::any(channel.point->octaves > 0)) {
    const Vec2<double> pinned = pinned_moments(channel);
    once([&]() LAMBDA_INLINE { follow_moments(channel, growth, pinned); });
  }
  if (Front::any(channel.point->modes > 0)) accumulate_spectra(channel, growth);
}

}  // namespace lorentz
