// Snapshots at the edges of the frames. They give the end terms of the trapezoid rule, which
// centres a frame's mean on the middle of its time.
#pragma once
#include "sample.h"

namespace lorentz {

// Overwrites `edge` with the present profiles, laid out as the first part of a frame is.
OUT_OF_LINE void take_edge(const Channel& channel, double* edge) {
  const Point& point = *channel.point;
  for (Int index = Team::rank(); index < point.at.edge_size; index += Team::size()) edge[index] = 0;
  Team::sync();
  share_out(channel.replica->count, [&](int, bool has_one, int slot) LAMBDA_INLINE {
    const Particle& particle = channel.particles[slot];
    const Sample<double> sample = sample_of(channel, particle);
    const Int row = particle.species * point.slabs + place_of(channel, sample).slab;
    const int rows = Front::agreed(static_cast<int>(point.species * point.slabs));
    in_order(has_one, static_cast<int>(row), rows, [&]() LAMBDA_INLINE {
      double* slab = edge + point.at.gas + 2 * row;
      slab[0] += 1;
      slab[1] += sample.energy;
    });
    const bool is_pinned = kFlight == kCurved && particle.goal == kPinned;
    if (has_one && is_pinned) Team::increment(edge[point.at.pinned]);
  });
  for (Int column = Team::rank(); column < point.columns; column += Team::size()) {
    edge[point.at.discs + column] = column_energy(point, channel.discs, column);
  }
  Team::sync();
}

// The edge that lies here, between two steps; null unless a frame begins or ends. If the run ends
// within a frame, an extension of the run overwrites that last edge.
HOST_DEVICE double* edge_of(const Channel& channel) {
  const Point& point = *channel.point;
  const Int steps = measured_steps(channel);
  if (point.at.edge_size == 0 || steps < 0) return nullptr;
  if (steps % point.frame_steps != 0 && steps != point.steps) return nullptr;
  const Int edge = (steps + point.frame_steps - 1) / point.frame_steps;
  return channel.tallies + point.at.edges + edge * point.at.edge_size;
}

HOST_DEVICE void note_edge(const Channel& channel) {
  double* const edge = edge_of(channel);
  if (Front::any(edge != nullptr)) take_edge(channel, edge);
}

}  // namespace lorentz
