// The positions, velocities and energies of particles and discs at the end of a step.
#pragma once
#include "../replica/channel.h"
#include "../physics/radii.h"

namespace lorentz {

// How far rounding may put a particle inside a disc or a wall before the run is stopped.
constexpr double kOverlapTolerance = kSingle ? 1e-3 : 1e-7;

template <class Real>
struct Sample {
  Vec2<Real> velocity;
  Vec2<Real> site, position;  // in columns and half spacings; and relative to that
  Real energy;
  Flow<Real> in_flight;      // corrects its booked flow to what it has really carried so far
  MaskOf<Real> is_possible;  // its energy is finite, and it is in no disc or side wall
};

// Takes a particle back from the end of its flight to the end of the step.
template <class Real>
HOST_DEVICE Sample<Real> sample_of(const FlightParams<Real>& params, ParticleState<Real> state) {
  const Flow<Real> at_goal = from_centre(params, state);
  const Flow<Real> back = coast(params, state, -state.time);
  const Real energy = kinetic_energy(params, state.velocity);
  const Vec2<Real> at = coordinates_of(params, state.site);
  MaskOf<Real> is_possible =
      energy < kHuge<Real> && !is_in_a_disc(params, at, state.position, kOverlapTolerance);
  if (kSideWalls) {
    is_possible = is_possible && nearer_side(params, at.y, state.position.y).gap >
                                     -kOverlapTolerance * params.spacing;
  }
  return {state.velocity,
          at,
          state.position,
          energy,
          kFlight == kCurved ? at_goal + back : from_centre(params, state),
          is_possible};
}

HOST_DEVICE Sample<double> sample_of(const Channel& channel, const Particle& particle) {
  return sample_of(flight_params_for<double>(channel, particle.species),
                   state_of<double>(particle));
}

// Calls work(threads, has_one, item) for the items 0 to count - 1, a team's worth at a time. The
// first `threads` threads then have one. The others get the last item again, and must not count it.
template <class Work>
HOST_DEVICE void share_out(Int count, Work work) {
  const int items = Front::agreed(static_cast<int>(count));
  NOT_UNROLLED for (int first = 0; first < items; first += Team::size()) {
    const int own = first + Team::rank();
    work(items - first, own < items, lesser(own, items - 1));
  }
}

// Which of `cells` equal cells holds a place, given as a share of their total length. A share
// outside 0 to 1 wraps round if `wraps`, and is clipped otherwise.
HOST_DEVICE Int cell_of(double share, Int cells, bool wraps) {
  if (wraps) share -= nearest(share - 0.5);
  return nearest_int(lesser(greater(share * to_real(cells) - 0.5, 0.0), to_real(cells - 1)));
}

// How the channel is cut along x into slabs, the equal bins of the profiles.
struct SlabGrid {
  double pitch, overhang, per_length, slabs;
  bool wraps;
};

HOST_DEVICE SlabGrid slab_grid_of(const Point& point) {
  return {point.pitch, overhang_of(point, 0), 1 / point.length, to_real(point.slabs),
          is_periodic(point)};
}

// A particle's place along the channel, in float64 to resolve the slabs' edges in a long one.
template <class Wide>
struct Place {
  Wide x;
  IntOf<Wide> slab;
  MaskOf<Wide> is_between_walls;
};

template <class Real, class Wide = WideOf<Real>>
HOST_DEVICE Place<Wide> place_of(const SlabGrid& grid, const Sample<Real>& sample, int part = 0) {
  Wide x =
      fused(widened(sample.site.x + 0.5, part), Wide(grid.pitch), widened(sample.position.x, part));
  if (kAnyRadii) x = x + grid.overhang;
  Wide off_centre = fused(x, Wide(grid.per_length), Wide(-0.5));
  if (grid.wraps) off_centre = off_centre - nearest(off_centre);
  const Wide slab = fused(off_centre, Wide(grid.slabs), Wide(0.5 * grid.slabs - 0.5));
  return {x, nearest_int(lesser(greater(slab, Wide(0.0)), Wide(grid.slabs - 1))),
          magnitude(off_centre) < 0.5 + kOverlapTolerance};
}

HOST_DEVICE Place<double> place_of(const Channel& channel, const Sample<double>& sample) {
  return place_of(slab_grid_of(*channel.point), sample);
}

// It may lie a little beyond the channel's height, where that is periodic.
template <class Real, class Wide = WideOf<Real>>
HOST_DEVICE Wide y_of(const Point& point, const Sample<Real>& sample, int part) {
  return fused(widened(sample.site.y, part), Wide(0.5 * point.spacing),
               widened(sample.position.y, part));
}

HOST_DEVICE double column_energy(const Point& point, const Disc* discs, Int column) {
  const auto momentum = [](const Disc& disc) LAMBDA_INLINE { return Scalar(disc.eta) * disc.spin; };
  const Disc* const own = discs + rows_of(point) * column;
  Int row = rows_of(point) - 1;
  Scalar doubled = momentum(own[row]) * own[row].spin;
  while (--row >= 0) doubled = fused(momentum(own[row]), Scalar(own[row].spin), doubled);
  return widened(0.5 * doubled);
}

// Calls add(slab, x, energy) for each particle of a species. Those of one slab come in the order of
// their slots, so that its sums round alike in any team.
template <class Real, class Add>
HOST_DEVICE void visit_by_slab(const Channel& channel, int species, Add add) {
  using Wide = WideOf<Real>;
  const SlabGrid grid = slab_grid_of(*channel.point);
  const FlightParams<Real> params = flight_params_for<Real>(channel, species);
  const int count = Front::agreed(count_of(channel));
  const int slabs = Front::agreed(static_cast<int>(channel.point->slabs));
  NOT_UNROLLED for (int first = 0; first < count; first += kWidth<Real> * Team::size()) {
    ParticleState<Real> state;
    ParticleLabels<Real> labels;
    MaskOf<Real> counts = load_share(channel.particles, first, count, state, labels);
    if (kMixture) counts = counts && (labels.species ^ species) < 1;
    const Sample<Real> sample = sample_of(params, state);
    repeat<kParts<Real>>([&](int part) LAMBDA_INLINE {
      const unsigned present = lanes_where(counts) >> part * kWidth<Wide>;
      const Place<Wide> place = place_of(grid, sample, part);
      const Spilled<IntOf<Wide>> own = spilled(place.slab);
      const Spilled<Wide> x = spilled(place.x);
      const Spilled<Wide> energy = spilled(widened(sample.energy, part));
      UNROLLED for (int lane = 0; lane < kWidth<Wide>; ++lane) {
        const auto slab = static_cast<int>(own[lane]);
        in_order((present >> lane & 1) != 0, slab, slabs,
                 [&]() LAMBDA_INLINE { add(slab, x[lane], energy[lane]); });
      }
    });
  }
}

// Calls add(slab, x) for the column of each thread that `has_one`, in order within a slab. A centre
// on an edge counts to the right.
template <class Add>
HOST_DEVICE void visit_column(const Point& point, bool has_one, int column, Add add) {
  const int slabs = Front::agreed(static_cast<int>(point.slabs));
  const double per_width = to_real(point.slabs) / point.length;
  const double x = centre_of(point, site_of(point, column, 0)).x;
  const auto slab = static_cast<int>(nearest_int(x * per_width - (0.5 - 1e-9)));
  in_order(has_one, slab, slabs, [&]() LAMBDA_INLINE { add(slab, x); });
}

// The same as `visit_by_slab` for each column of discs, with its energy.
template <class Add>
HOST_DEVICE void visit_columns_by_slab(const Channel& channel, Add add) {
  const Point& point = *channel.point;
  share_out(point.columns, [&](int, bool has_one, int column) LAMBDA_INLINE {
    const double energy = column_energy(point, channel.discs, column);
    visit_column(point, has_one, column,
                 [&](int slab, double x) LAMBDA_INLINE { add(slab, x, energy); });
  });
}

}  // namespace lorentz
