// The sums of a user's formulas: of particles by species and slab, and of discs by column. Each
// place has a row with its count, and then a sum for each formula.
#pragma once
#include "edges.h"
#include "interpreter.h"

namespace lorentz {

// A value that is not below this adds +infinity, which then stays. NaN would differ in its bits
// between machines.
constexpr double kLargestValue = 1e100;

// The particles or discs in the lanes of one pack.
template <class Wide>
struct Subjects {
  Arguments<Wide> arguments;
  unsigned present;  // a bit for each lane that holds one
  IntOf<Wide> row, cell;
};

// Where a share of a periodic length lies within the first period.
template <class Wide>
HOST_DEVICE Wide wrapped_share(Wide share) {
  return share - nearest(share - 0.5);
}

template <class Real, class Wide = WideOf<Real>>
HOST_DEVICE Subjects<Wide> particles_from(const Channel& channel, int first, int species) {
  const Point& point = *channel.point;
  const int part = first / kWidth<Wide> % kParts<Real>;
  const FlightParams<Real> params = flight_params_for<Real>(channel, species);
  ParticleState<Real> state;
  ParticleLabels<Real> labels;
  MaskOf<Real> counts =
      load_share(channel.particles, first - part * kWidth<Wide>, count_of(channel), state, labels);
  if (kMixture) counts = counts && (labels.species ^ species) < 1;
  const Sample<Real> sample = sample_of(params, state);
  const Place<Wide> place = place_of(slab_grid_of(point), sample, part);
  Vec2<Wide> share{place.x * (1 / point.length), share_of_height(point, y_of(point, sample, part))};
  if (!has_side_walls(point)) share.y = wrapped_share(share.y);
  if (is_periodic(point)) share.x = wrapped_share(share.x);
  const auto cell_of = [](Wide own, Int cells) LAMBDA_INLINE {
    return nearest(
        lesser(greater(own * to_real(cells) - 0.5, Wide(0.0)), Wide(to_real(cells - 1))));
  };
  const Wide cell = cell_of(share.y, point.map_cells[1]) * to_real(point.map_cells[0]) +
                    cell_of(share.x, point.map_cells[0]);
  const Vec2<Wide> velocity = widened(sample.velocity, part);
  return {{{share.x * point.length, y_at_share(point, share.y), velocity.x, velocity.y,
            widened(sample.energy, part)},
           species},
          lanes_where(counts) >> part * kWidth<Wide>,
          place.slab + species * point.slabs,
          nearest_int(cell)};
}

template <class Wide>
HOST_DEVICE Subjects<Wide> discs_from(const Channel& channel, int first) {
  const Point& point = *channel.point;
  const auto rows = static_cast<int>(rows_of(point));
  Subjects<Wide> discs{};
  for (int lane = 0; lane < kWidth<Wide>; ++lane) {
    const int own = first + Team::rank() + lane;
    const int index = lesser(own, static_cast<int>(discs_of(point)) - 1);
    const Disc disc = channel.discs[index];
    // The record of a disc without inertia holds a number that nothing depends on.
    set_lane(discs.arguments.values[kX], lane, only_if(disc.eta > 0, double{disc.spin}));
    set_lane(discs.arguments.values[kY], lane, double{disc.eta});
    set_lane(discs.row, lane, Int{index / rows});
    const bool is_there = radius_of_disc(point, channel.radii, index) > 0;
    discs.present |= static_cast<unsigned>(own == index && is_there) << lane;
  }
  return discs;
}

// Adds each lane's value to its row of `sums`, in the order of the lanes.
template <class Wide>
HOST_DEVICE void add_by_row(const Spilled<Wide>& values, unsigned present, IntOf<Wide> row,
                            Int rows, Int row_length, double* sums) {
  const Spilled<IntOf<Wide>> own = spilled(row);
  const int things = Front::agreed(static_cast<int>(rows));
  for (int lane = 0; lane < kWidth<Wide>; ++lane) {
    in_order((present >> lane & 1) != 0, static_cast<int>(own[lane]), things,
             [&]() LAMBDA_INLINE { sums[own[lane] * row_length] += values[lane]; });
  }
}

// Here a `species` of -1 stands for the discs. A GPU inlines every call, so they share the
// particles' loop and its one interpreter.
HOST_DEVICE int formulas_of(const Point& point, int species) {
  return Front::agreed(
      static_cast<int>(species < 0 ? point.disc_formulas : point.particle_formulas));
}

template <class Wide>
HOST_DEVICE void add_column(const Channel& channel, const Subjects<Wide>& subjects, int species,
                            int column, Wide value, double* frame, double* edge) {
  const Point& point = *channel.point;
  const Spilled<Wide> each =
      spilled(select(magnitude(value) < kLargestValue, value, Wide(infinity())));
  const Int length = 1 + formulas_of(point, species);
  const Int offset = column + (species < 0 ? point.at.disc_formulas : point.at.particle_formulas);
  const Int rows = species < 0 ? point.columns : point.species * point.slabs;
  if (Front::any(edge != nullptr))
    add_by_row(each, subjects.present, subjects.row, rows, length, edge + offset);
  if (Front::any(frame == nullptr)) return;
  add_by_row(each, subjects.present, subjects.row, rows, length, frame + offset);
  const Int cells = point.map_cells[0] * point.map_cells[1];
  if (Front::any(species < 0 || cells == 0)) return;
  add_by_row(each, subjects.present, subjects.cell, cells, length,
             channel.tallies + point.at.formula_map + column);
}

template <class Real>
OUT_OF_LINE void add_formulas(const Channel& channel, int species, double* frame, double* edge) {
  using Wide = WideOf<Real>;
  const int count =
      Front::agreed(species < 0 ? static_cast<int>(discs_of(*channel.point)) : count_of(channel));
  NOT_UNROLLED for (int first = 0; first < count; first += kWidth<Wide> * Team::size()) {
    forget_loads();
    const Subjects<Wide> subjects = species < 0 ? discs_from<Wide>(channel, first)
                                                : particles_from<Real>(channel, first, species);
    auto next = static_cast<int>(species < 0 ? channel.point->first_disc_operation : 0);
    NOT_UNROLLED for (int column = 0; column <= formulas_of(*channel.point, species); ++column) {
      const Wide value =
          column == 0 ? Wide(1.0) : evaluate(*channel.point, next, subjects.arguments);
      forget_loads();
      add_column(channel, subjects, species, column, value, frame, edge);
    }
  }
}

// Adds the present state to the frame of the step that has just ended, and to an edge if there is
// one here. Call between steps, after `note_edge`.
template <class Real>
HOST_DEVICE void measure_formulas(const Channel& channel) {
  const Point& point = *channel.point;
  if (Front::any(point.particle_formulas + point.disc_formulas == 0)) return;
  const Int steps = measured_steps(channel);
  double* const frame = steps > 0 ? frame_of(channel, steps - 1) : nullptr;
  double* const edge = edge_of(channel);
  if (Front::any(frame == nullptr && edge == nullptr)) return;
  NOT_UNROLLED for (int species = -1; species < species_of(channel); ++species) {
    if (formulas_of(point, species) > 0) add_formulas<Real>(channel, species, frame, edge);
  }
}

}  // namespace lorentz
