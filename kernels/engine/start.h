// A replica's first state, which is worked out in float64 at either precision.
#pragma once
#include "../physics/pinning.h"
#include "channel.h"

namespace lorentz {

HOST_DEVICE double start_temperature(const Point& point, double x) {
  const Start& start = point.start;
  return start.left_temperature +
         (start.right_temperature - start.left_temperature) * x / length_of(point);
}

HOST_DEVICE Int start_count(const Channel& channel, Int species, Int& draws) {
  const double mean = channel.point->start.particles[species];
  if (channel.point->start.is_poisson == 0) return nearest_int(mean);
  Int count = -1;
  for (double waited = 0; !(waited > mean); ++count) {
    waited -= logarithm(uniforms(stream_of(channel), kForCount, draws++).a);
  }
  return count;
}

// A share of the channel's length, with a density proportional to exp(tilt * share).
HOST_DEVICE double tilted(double uniform, double tilt) {
  if (magnitude(tilt) < 1e-6) return uniform;
  const double steepness = magnitude(tilt);
  const double depth = -logarithm(1 - uniform * (1 - exponential(-steepness))) / steepness;
  return tilt < 0 ? depth : 1 - depth;
}

// A place in the free area, by rejection, and a Maxwellian velocity.
HOST_DEVICE ParticleState<double> maxwellian_state(const Channel& channel, Int species,
                                                   Int& draws) {
  const Point& point = *channel.point;
  const double left = point.start.left_weight[species];
  const double right = point.start.right_weight[species];
  for (;;) {
    const Four<double> random = uniforms(stream_of(channel), kForParticles, draws++);
    const double share = tilted(random.a, point.start.tilt);
    const Vec2<double> place{share * length_of(point), random.b * 2 * point.spacing};
    bool is_free = random.c * greater(left, right) < left + (right - left) * share;
    const Int column = nearest_int(place.x / point.pitch - 0.5);
    for (Int near = column - 1; near <= column + 1; ++near) {
      Vec2<double> apart = place - centre_of(point, site_of_disc(2 * near));
      apart.y -= point.spacing * nearest(apart.y / point.spacing);
      is_free = is_free && dot(apart, apart) > 1;
    }
    if (!is_free) continue;
    const Four<double> more = uniforms(stream_of(channel), kForParticles, draws++);
    const double thermal_speed = root(start_temperature(point, place.x) / mass_of(point, species));
    const Int site = site_of_disc(2 * column);
    return {place - centre_of(point, site), thermal_speed * normal_pair(more.a, more.b), 0, site};
  }
}

// Leaves a disc with the mean energy of its temperature, so that it cannot be pinned.
HOST_DEVICE ParticleState<double> unpinned_state(const Channel& channel, Int species, Int& draws) {
  const Point& point = *channel.point;
  const Four<double> random = uniforms(stream_of(channel), kForParticles, draws++);
  const Int site = site_of_disc(nearest_int(random.a * to_real(2 * point.columns) - 0.5));
  const Vec2<double> normal = direction(random.b);
  const double sine = 2 * random.c - 1;
  const Vec2<double> heading =
      along(root(1 - sine * sine) * normal, -sine, turned_clockwise(normal));
  const double temperature = start_temperature(point, centre_of(point, site).x);
  return {normal, root(2 * temperature / mass_of(point, species)) * heading, 0, site};
}

// Returns the discs' energy.
HOST_DEVICE double start_discs(const Channel& channel) {
  const Point& point = *channel.point;
  double energy = 0;
  for (Int index = 0; index < 2 * point.columns; ++index) {
    Disc& disc = channel.discs[index];
    if (disc.eta == 0 || point.start.kind == kUnpinned) continue;
    const Four<double> random = uniforms(stream_of(channel), kForDiscs, index);
    const double temperature = start_temperature(point, centre_of(point, site_of_disc(index)).x);
    const double eta = disc.eta;
    const double spin = root(temperature / eta) * normal_pair(random.a, random.b).x;
    disc.spin = as_field(spin);
    energy += 0.5 * eta * spin * spin;
  }
  return energy;
}

// A replica's particles once they are placed.
struct Placement {
  Int count;  // negative if they do not fit
  double energy, potential;
};

// The electric potential energy at x, which is zero at the wall that the field pushes towards.
HOST_DEVICE double potential_at(const Point& point, double x) {
  return point.electric * (point.electric > 0 ? length_of(point) - x : -x);
}

// Adds the particles' kinetic energy to `energy`.
HOST_DEVICE Placement place_particles(const Channel& channel, double energy, Int& count_draws,
                                      Int& draws) {
  const Point& point = *channel.point;
  Placement placed{0, energy, 0};
  for (int species = 0; species < point.species; ++species) {
    const Int last = placed.count + start_count(channel, species, count_draws);
    if (last > channel.capacity) return {-1, 0, 0};
    for (; placed.count < last; ++placed.count) {
      const ParticleState<double> state = point.start.kind == kUnpinned
                                              ? unpinned_state(channel, species, draws)
                                              : maxwellian_state(channel, species, draws);
      channel.particles[placed.count] = record_of(state, kWaypoint, species, placed.count);
      placed.energy += kinetic_energy(flight_params_for<double>(channel, species), state.velocity);
      if (kFlight == kCurved && point.start.heat_capacity > 0) {
        placed.potential += potential_at(point, centre_of(point, state.site).x + state.position.x);
      }
    }
  }
  return placed;
}

// At a fixed total energy, places that leave K to the motion have the weight K^(C - 1), where C is
// the motion's heat capacity. They were drawn with the barometric weight exp(K / T). Keeping them
// in proportion to the ratio of the two, which peaks at K = (C - 1) T, gives the exact law.
HOST_DEVICE bool keeps_places(const Channel& channel, double potential, Int& count_draws) {
  const Start& start = channel.point->start;
  if (kFlight != kCurved || start.heat_capacity == 0) return true;
  const double motion = (start.energy - potential) / start.left_temperature;
  const double peak = start.heat_capacity - 1;
  const double uniform = uniforms(stream_of(channel), kForCount, count_draws++).a;
  if (!(motion > 0)) return false;
  return logarithm(uniform) < peak - motion + (peak > 0 ? peak * logarithm(motion / peak) : 0.0);
}

// Adds (E / T)^p for p = 1/2, 3/2 and 5/2. Their means are known, so they serve as controls.
HOST_DEVICE void note_powers(const Channel& channel, double energy) {
  double* sums = channel.tallies + channel.point->at.start_powers;
  const double reduced = energy / channel.point->start.left_temperature;
  double power = root(reduced);
  for (Int index = 0; index < 3; ++index, power *= reduced) sums[index] += power;
}

HOST_DEVICE void rescale(Field& speed, double scale) {
  speed = as_field(scale * static_cast<double>(speed));
}

// Returns false if the particles do not fit; it can then be called again with more room.
OUT_OF_LINE bool start_replica(const Channel& channel) {
  const Point& point = *channel.point;
  const double disc_energy = start_discs(channel);
  Int count_draws = 0;
  Int draws = 0;
  Placement placed{};
  do {
    placed = place_particles(channel, disc_energy, count_draws, draws);
    if (placed.count < 0) return false;
  } while (!keeps_places(channel, placed.potential, count_draws));

  const bool is_imposed = point.start.energy > 0 && placed.energy > 0;
  const double scale =
      is_imposed ? root((point.start.energy - placed.potential) / placed.energy) : 1;
  for (Int index = 0; index < 2 * point.columns; ++index) rescale(channel.discs[index].spin, scale);
  for (Int slot = 0; slot < placed.count; ++slot) {
    Particle& particle = channel.particles[slot];
    rescale(particle.vx, scale);
    rescale(particle.vy, scale);
    const FlightParams<double> params = flight_params_for<double>(channel, particle.species);
    book_flow(channel, particle.species,
              Flow<double>{} - from_centre(params, state_of<double>(particle)));
    if (kFlight == kCurved && is_pinned(params, state_of<double>(particle))) {
      set_goal(particle, kPinned);
    }
    if (point.start.keeps_powers != 0) {
      note_powers(channel, kinetic_energy(params, state_of<double>(particle).velocity));
    }
  }

  Replica& replica = *channel.replica;
  replica.count = replica.serials = placed.count;
  const double wait = -logarithm(uniforms(stream_of(channel), kForCount, count_draws).a);
  replica.next_emission = point.emission_rate > 0 ? wait / point.emission_rate : kHuge<double>;
  return true;
}

}  // namespace lorentz
