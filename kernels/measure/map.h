// The optional map: the number, energy and velocity of the particles in each cell of a grid.
#pragma once
#include "sample.h"

namespace lorentz {

template <class Real>
OUT_OF_LINE void add_to_map(const Channel& channel, int species) {
  const Point& point = *channel.point;
  const int count = Front::agreed(count_of(channel));
  const int cells = Front::agreed(static_cast<int>(point.map_cells[0] * point.map_cells[1]));
  const FlightParams<Real> params = flight_params_for<Real>(channel, species);
  const double per_length = 1 / point.length;
  NOT_UNROLLED for (int first = 0; first < count; first += kWidth<Real> * Team::size()) {
    ParticleState<Real> state;
    ParticleLabels<Real> labels;
    load_share(channel.particles, first, count, state, labels);
    coast(params, state, -state.time);
    const Real energy = kinetic_energy(params, state.velocity);
    for (int lane = 0; lane < lesser(count - first, kWidth<Real>); ++lane) {
      const bool counts =
          first + Team::rank() < count && (!kMixture || lane_of(labels.species, lane) == species);
      if (!Team::any(counts)) continue;
      const ParticleState<Scalar> own = lane_of(state, lane);
      const Vec2<double> place = centre_of(point, own.site) + widened(own.position);
      const Int column = cell_of(place.x * per_length, point.map_cells[0], is_periodic(point));
      const Int row =
          cell_of(share_of_height(point, place.y), point.map_cells[1], !has_side_walls(point));
      const Int cell = row * point.map_cells[0] + column;
      in_order(counts, static_cast<int>(cell), cells, [&]() LAMBDA_INLINE {
        add_flow(channel.tallies + point.at.map + 4 * cell,
                 {{1, widened(lane_of(energy, lane))}, widened(own.velocity)});
      });
    }
  }
}

template <class Real>
HOST_DEVICE void fill_map(const Channel& channel) {
  if (Front::any(channel.point->map_cells[0] == 0)) return;
  for (int species = 0; species < species_of(channel); ++species) {
    add_to_map<Real>(channel, species);
  }
}

}  // namespace lorentz
