// Squared displacements and products of velocities in a closed channel, at lags that span decades.
//
// The ends of the last kRecentSteps steps are the time origins of the short lags. Lags that are not
// whole steps come from a probe: `probes` marks cut a step into equal parts, each step stops at one
// mark to sample the particles, and the next step at the next mark. A stop changes no event. For
// the long lags, octave n keeps one origin. It compares with that after 3 and after 4 times
// 2^(n + 1) steps, and then renews it.
#pragma once
#include "flights.h"

namespace lorentz {

// The Past of each particle, stored after the tracers. They never have to be moved: a closed
// channel's particles keep their slots, and lie in the order of their species.
HOST_DEVICE Past* pasts_of(const Channel& channel) {
  return reinterpret_cast<Past*>(channel.tracers + channel.capacity);
}

HOST_DEVICE Int lags_of(const Point& point) {
  return kRecentSteps * point.probes + 1 + 2 * kTracerOctaves;
}

// Adds to one lag's sums of the squared displacement, of v(0) . v(t), and of their count. An extra
// row holds velocity times displacement at the last short lag, which joins the two kinds of sum.
HOST_DEVICE void add_to_lag(const Channel& channel, Int species, Int lag, double squares,
                            double products, double count) {
  const Point& point = *channel.point;
  double* const sums =
      channel.tallies + point.at.spreading + 3 * (species * (lags_of(point) + 1) + lag);
  sums[0] += squares;
  sums[1] += products;
  sums[2] += count;
}

// Compares the particles of one species with where they were at the recent ends of steps.
// The origins lie side by side in `Wide`, so that the sums round alike at every width.
template <class Wide>
class RecentSums {
 public:
  HOST_DEVICE void add(const Past& past, Vec2<double> place, Vec2<double> velocity) {
    repeat<kPacks>([&](int pack) LAMBDA_INLINE {
      const int first = pack * kWidth<Wide>;
      const MaskOf<Wide> is_x = lane_numbers<IntOf<Wide>>() + first < kRecentSteps;
      Wide places;
      Wide velocities;
      load_lanes(past.places + first, places);
      load_lanes(past.velocities + first, velocities);
      const Wide moved = select(is_x, Wide(place.x), Wide(place.y)) - places;
      squares_[pack] = fused(moved, moved, squares_[pack]);
      const Wide now = select(is_x, Wide(velocity.x), Wide(velocity.y));
      products_[pack] = fused(now, velocities, products_[pack]);
      outward_[pack] = fused(now, moved, outward_[pack]);
    });
    speeds_ += dot(velocity, velocity);
    count_ += 1;
  }

  // Adds the sums to the lags that they belong to. At the end of a step `mark` is 0, and the oldest
  // origin has not yet been replaced by the new one.
  HOST_DEVICE void book(const Channel& channel, Int species, Int mark) const {
    const Int now = measured_steps(channel);
    double squares[2 * kRecentSteps];
    double products[2 * kRecentSteps];
    double outward[2 * kRecentSteps];
    repeat<kPacks>([&](int pack) LAMBDA_INLINE {
      store_lanes(squares + pack * kWidth<Wide>, squares_[pack]);
      store_lanes(products + pack * kWidth<Wide>, products_[pack]);
      store_lanes(outward + pack * kWidth<Wide>, outward_[pack]);
    });
    repeat<kRecentSteps>([&](int n) LAMBDA_INLINE {
      Int age = (now + kRecentSteps - n) % kRecentSteps;
      if (age == 0 && mark == 0) age = kRecentSteps;
      if (age > now) return;
      add_to_lag(channel, species, age * channel.point->probes + mark,
                 squares[n] + squares[kRecentSteps + n], products[n] + products[kRecentSteps + n],
                 count_);
      if (age < kRecentSteps) return;
      add_to_lag(channel, species, lags_of(*channel.point), 0,
                 outward[n] + outward[kRecentSteps + n], count_);
    });
    if (mark == 0) add_to_lag(channel, species, 0, 0, speeds_, count_);
  }

 private:
  static constexpr int kPacks = 2 * kRecentSteps / kWidth<Wide>;

  Wide squares_[kPacks]{}, products_[kPacks]{}, outward_[kPacks]{};
  double speeds_ = 0, count_ = 0;
};

// Compares every particle, as it is at `time`, with its recent origins. `time` has the same zero as
// the particles' times. At a step's end, where `mark` is 0, also notes a new origin.
template <class AnyReal>
OUT_OF_LINE void compare_with_recent(const Channel& channel, Scalar time, Int mark) {
  using Real = Either<kFlight == kCurved, AnyReal, Scalar>;  // straight flights gain nothing
  const int count = count_of(channel);
  Past* const pasts = pasts_of(channel);
  const Int newest = measured_steps(channel) % kRecentSteps;
  for (int slot = 0; slot < count;) {
    const int species = kMixture ? channel.particles[slot].species : 0;
    const auto is_own = [&](int other) LAMBDA_INLINE {
      return other < count && (!kMixture || channel.particles[other].species == species);
    };
    const FlightParams<Real> params = flight_params_for<Real>(channel, species);
    RecentSums<WideOf<AnyReal>> sums;
    NOT_UNROLLED while (is_own(slot)) {
      const int first = slot & -kWidth<Real>;
      ParticleState<Real> state;
      ParticleLabels<Real> labels;
      load_particles(channel.particles + first, state, labels);
      coast(params, state, Real(time) - state.time);
      for (; slot < first + kWidth<Real> && is_own(slot); ++slot) {
        const Tracer& tracer = channel.tracers[slot];
        const Vec2<double> place =
            Vec2<double>{tracer.x, tracer.y} + widened(lane_of(state.position, slot - first));
        const Vec2<double> velocity = widened(lane_of(state.velocity, slot - first));
        Past& past = pasts[slot];
        sums.add(past, place, velocity);
        if (mark != 0) continue;
        past.places[newest] = place.x;
        past.places[kRecentSteps + newest] = place.y;
        past.velocities[newest] = velocity.x;
        past.velocities[kRecentSteps + newest] = velocity.y;
      }
    }
    sums.book(channel, species, mark);
  }
}

// Adds the squared displacements from one octave's origin, and renews that origin when it is due.
// `quarters` is the time since the warm-up, in quarters of the octave's longer lag.
HOST_DEVICE void compare_with_origin(const Channel& channel, Int octave, Int quarters) {
  const Int newest = measured_steps(channel) % kRecentSteps;
  const bool renews = quarters % 4 == 0;
  const Int lag = kRecentSteps * channel.point->probes + 2 * octave + (renews ? 2 : 1);
  const int count = count_of(channel);
  Past* const pasts = pasts_of(channel);
  for (int slot = 0; slot < count;) {
    const int first = slot;
    const int species = kMixture ? channel.particles[slot].species : 0;
    double squares = 0;
    for (; slot < count && (!kMixture || channel.particles[slot].species == species); ++slot) {
      Past& past = pasts[slot];
      double* const origin = past.origins + 2 * octave;
      const Vec2<double> place{past.places[newest], past.places[kRecentSteps + newest]};
      const Vec2<double> moved = place - Vec2<double>{origin[0], origin[1]};
      squares += dot(moved, moved);
      if (!renews) continue;
      origin[0] = place.x;
      origin[1] = place.y;
    }
    if (quarters > 0) add_to_lag(channel, species, lag, squares, 0, slot - first);
  }
}

// Takes the displacements at all lags that end with this step. Call between steps.
template <class Real>
HOST_DEVICE void follow_spreading(const Channel& channel) {
  Int quarters = measured_steps(channel);
  if (!follows_displacements(*channel.point) || quarters < 0) return;
  compare_with_recent<Real>(channel, 0.0, 0);
  NOT_UNROLLED for (Int octave = 0; octave < kTracerOctaves && quarters % 2 == 0; ++octave) {
    quarters /= 2;
    if (quarters % 4 == 3 || quarters % 4 == 0) compare_with_origin(channel, octave, quarters);
  }
}

// The mark at which the current step has yet to stop, or 0. Replicas begin at different marks, so
// that a short run samples all of them. Each 32 replicas share one, so that a warp stops together.
HOST_DEVICE Int pending_mark(const Channel& channel) {
  const Point& point = *channel.point;
  const Int now = measured_steps(channel);
  if (point.probes < 2 || now < 0 || channel.tallies[point.at.probed] > to_real(now)) return 0;
  return 1 + (now + channel.replica->index / 32 * 13) % (point.probes - 1);
}

// The time of a mark, counted from the end of the step.
HOST_DEVICE Scalar time_of_mark(const Point& point, Int mark) {
  return point.step * (to_real(mark) / to_real(point.probes) - 1);
}

template <class Real>
OUT_OF_LINE void take_probe(const Channel& channel) {
  const Int mark = pending_mark(channel);
  compare_with_recent<Real>(channel, time_of_mark(*channel.point, mark), mark);
  channel.tallies[channel.point->at.probed] = to_real(measured_steps(channel) + 1);
}

}  // namespace lorentz
