// The change of what each slab holds. By continuity that gives the currents at every x, exactly,
// and with what the discs carry. What a side wall or the thermostat takes counts as held there.
#pragma once
#include "sample.h"

namespace lorentz {

// What a particle at the `depth` into its slab has carried on a way from the slab's left edge:
// through that edge, and summed over the depth. The field's work on that way is taken off.
HOST_DEVICE Flow<double> carried_to(double depth, double number, double energy, double force) {
  const double work = force * depth;
  return {{number, number * depth}, {energy - work, (energy - 0.5 * work) * depth}};
}

// How far x lies beyond a slab's left edge, where it may be a lap of a ring away.
HOST_DEVICE double depth_in_slab(const Point& point, int slab, double x) {
  const double width = point.length / to_real(point.slabs);
  const double depth = x - slab * width;
  return depth - point.length *
                     nearest((depth - 0.5 * width) * only_if(is_periodic(point), 1 / point.length));
}

HOST_DEVICE void count_side_exchange(const Channel& channel, double* frame, int species, double x,
                                     Vec2<double> taken) {
  const Point& point = *channel.point;
  if (point.follows_contents == 0) return;
  const auto slab = static_cast<int>(cell_of(x / point.length, point.slabs, is_periodic(point)));
  add_flow(frame + point.at.content_changes + 4 * (species * point.slabs + slab),
           carried_to(depth_in_slab(point, slab, x), taken.x, taken.y, taken.x * point.electric));
}

HOST_DEVICE void count_column_heat(const Channel& channel, double* frame, bool has_one, int column,
                                   double heat) {
  const Point& point = *channel.point;
  if (Front::any(point.follows_contents == 0)) return;
  visit_column(point, has_one, column, [&](int slab, double x) LAMBDA_INLINE {
    add_flow(frame + point.at.content_changes + Int{4} * slab,
             carried_to(depth_in_slab(point, slab, x), 0, heat, 0));
  });
}

// Adds the contents to their changes in the last step's frame. Old ones are taken off, and cleared.
HOST_DEVICE void book_contents(const Channel& channel, bool are_old) {
  const Point& point = *channel.point;
  double* const contents = channel.tallies + point.at.contents;
  double* const changes = frame_of(channel, measured_steps(channel) - 1) + point.at.content_changes;
  const auto size = static_cast<int>(4 * point.species * point.slabs);
  Team::sync();
  NOT_UNROLLED for (int index = Team::rank(); index < size; index += Team::size()) {
    changes[index] += are_old ? -contents[index] : contents[index];
    if (are_old) contents[index] = 0;
  }
  Team::sync();
}

template <class Real>
OUT_OF_LINE void add_content_changes(const Channel& channel) {
  const Point& point = *channel.point;
  book_contents(channel, true);
  double* const contents = channel.tallies + point.at.contents;
  NOT_UNROLLED for (int species = 0; species < species_of(channel); ++species) {
    visit_by_slab<Real>(channel, species, [&](int slab, double x, double energy) LAMBDA_INLINE {
      add_flow(contents + 4 * (species * point.slabs + slab),
               carried_to(depth_in_slab(point, slab, x), 1, energy, point.electric));
    });
  }
  visit_columns_by_slab(channel, [&](int slab, double x, double energy) LAMBDA_INLINE {
    add_flow(contents + Int{4} * slab, carried_to(depth_in_slab(point, slab, x), 0, energy, 0));
  });
  book_contents(channel, false);
}

// Call between steps. The first contents go to the warm-up's frame.
template <class Real>
HOST_DEVICE void follow_contents(const Channel& channel) {
  if (Front::any(channel.point->follows_contents == 0 || measured_steps(channel) < 0)) return;
  add_content_changes<Real>(channel);
}

}  // namespace lorentz
