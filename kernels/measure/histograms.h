// The optional distributions.
#pragma once
#include "sample.h"

namespace lorentz {

// The index of the bin for `value` in the given row, counted from the histogram's offset.
HOST_DEVICE Int place_in(const Histogram& histogram, Int row, double value) {
  const double place = (value - histogram.low) * histogram.per_width + 1;
  const auto bin = static_cast<Int>(lesser(greater(place, 0.0), to_real(histogram.bins + 1)));
  return row * (histogram.bins + 2) + bin;
}

// The bin of x on a scale that cuts each octave of 1 + x into 2^kBits equal bins. The last of the
// `bins` has no upper end.
template <int kBits>
HOST_DEVICE Int octave_bin(double x, Int bins) {
  return lesser((to_bits(1 + x) - to_bits(1.0)) >> (52 - kBits), bins - 1);
}

HOST_DEVICE void count_in(const Channel& channel, const Histogram& histogram, Int row,
                          double value) {
  if (histogram.bins == 0) return;
  Team::increment(channel.tallies[histogram.offset + place_in(histogram, row, value)]);
}

OUT_OF_LINE void count_particles(const Channel& channel) {
  const Point& point = *channel.point;
  share_out(channel.replica->count, [&](int, bool has_one, int slot) LAMBDA_INLINE {
    if (!has_one) return;
    const Particle& particle = channel.particles[slot];
    const Sample<double> sample = sample_of(channel, particle);
    count_in(channel, point.vx, particle.species, sample.velocity.x);
    count_in(channel, point.speed, particle.species, root(dot(sample.velocity, sample.velocity)));
    count_in(channel, point.energy, place_of(channel, sample).slab, sample.energy);
  });
}

HOST_DEVICE void close_entropy_window(const Channel& channel) {
  const double entropy = channel.replica->entropy;
  count_in(channel, channel.point->entropy, 0, entropy);
  double* moments = channel.tallies + channel.point->at.entropy_moments;
  moments[0] += entropy;
  moments[1] += entropy * entropy;
  channel.replica->entropy = 0;
}

HOST_DEVICE void fill_histograms(const Channel& channel) {
  const Point& point = *channel.point;
  if (Front::any(point.vx.bins + point.speed.bins + point.energy.bins > 0)) {
    count_particles(channel);
  }
  share_out(point.spin.bins > 0 ? discs_of(point) : 0, [&](int, bool has_one, int index) {
    const Disc& disc = channel.discs[index];
    if (has_one && disc.eta > 0) count_in(channel, point.spin, 0, disc.spin);
  });
  once([&]() LAMBDA_INLINE {
    count_in(channel, point.number, 0, to_real(channel.replica->count));
    if (point.window_steps > 0 && (measured_steps(channel) + 1) % point.window_steps == 0) {
      close_entropy_window(channel);
    }
  });
}

}  // namespace lorentz
