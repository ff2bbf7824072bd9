// A replica's first state, which is worked out in float64 at either precision.
#pragma once
#include "../physics/pinning.h"
#include "../replica/channel.h"

namespace lorentz {

HOST_DEVICE double start_temperature(const Point& point, double x) {
  const Start& start = point.start;
  return start.temperature[0] + (start.temperature[1] - start.temperature[0]) * x / point.length;
}

HOST_DEVICE OwnStart own_start(const Channel& channel) {
  const Start& start = channel.point->start;
  if (!kAnyRadii || start.is_own == 0) return {1, start.energy, start.heat_capacity};
  const double* const own = channel.tallies + channel.point->at.own_start;
  return {own[0], own[1], own[2]};
}

HOST_DEVICE Int start_count(const Channel& channel, Int species, Int& draws) {
  const double particles = channel.point->start.particles[species];
  if (channel.point->start.is_poisson == 0) return nearest_int(particles);
  const double mean = particles * own_start(channel).area_share;
  Int count = -1;
  for (double waited = 0; !(waited > mean); ++count) {
    waited -= logarithm(uniforms(stream_of(channel), kForCount, draws++).a);
  }
  return count;
}

// Turns a uniform number into a share of the channel's length, with a density proportional to
// exp(tilt * share).
HOST_DEVICE double tilted(double uniform, double tilt) {
  if (magnitude(tilt) < 1e-6) return uniform;
  const double steepness = magnitude(tilt);
  const double depth = -logarithm(1 - uniform * (1 - exponential(-steepness))) / steepness;
  return tilt < 0 ? depth : 1 - depth;
}

// Draws a particle's place in the free area, by rejection, and its Maxwellian velocity.
HOST_DEVICE ParticleState<double> maxwellian_state(const Channel& channel, Int species,
                                                   Int& draws) {
  const Point& point = *channel.point;
  const Lattice<double> lattice = lattice_of<double>(point, channel.radii);
  const double first = point.start.weight[species];
  const double last = point.start.weight[kMaxSpecies + species];
  for (;;) {
    const Four<double> random = uniforms(stream_of(channel), kForParticles, draws++);
    const double share = tilted(random.a, point.start.tilt);
    const Vec2<double> place{share * point.length, y_at_share(point, random.b)};
    const Int column = nearest_int((place.x - overhang_of(point, 0)) / point.pitch - 0.5);
    const Int site = site_of(point, column, 0);
    const Vec2<double> position = place - centre_of(point, site);
    if (!(random.c * greater(first, last) < first + (last - first) * share)) continue;
    if (is_in_a_disc(lattice, coordinates_of(lattice, site), position, 0)) continue;
    const Four<double> more = uniforms(stream_of(channel), kForParticles, draws++);
    const double thermal_speed = root(start_temperature(point, place.x) / mass_of(point, species));
    return {position, thermal_speed * normal_pair(more.a, more.b), 0, site};
  }
}

HOST_DEVICE double radius_of(const Channel& channel, Int site) {
  const Lattice<double> lattice = lattice_of<double>(*channel.point, channel.radii);
  return radius_at(lattice, coordinates_of(lattice, site));
}

HOST_DEVICE double largest_radius_of(const Channel& channel) {
  double largest = kAnyRadii ? 0 : 1;
  for (Int disc = 0; kAnyRadii && disc < discs_of(*channel.point); ++disc) {
    largest = greater(largest, radius_of(channel, site_of_disc(*channel.point, disc)));
  }
  return largest;
}

// Draws a particle that is just leaving a disc, so that it cannot be pinned. It has the mean energy
// of the local temperature, and every piece of rim is equally likely. In a channel without discs,
// it leaves an empty site.
HOST_DEVICE ParticleState<double> unpinned_state(const Channel& channel, Int species,
                                                 double largest_radius, Int& draws) {
  const Point& point = *channel.point;
  Four<double> random{};
  Int site = 0;
  do {
    random = uniforms(stream_of(channel), kForParticles, draws++);
    site = site_of_disc(point, nearest_int(random.a * to_real(discs_of(point)) - 0.5));
  } while (kAnyRadii && random.d * largest_radius > radius_of(channel, site));
  const Vec2<double> normal = direction(random.b);
  const double sine = 2 * random.c - 1;
  const Vec2<double> heading =
      along(root(1 - sine * sine) * normal, -sine, turned_clockwise(normal));
  const double temperature = start_temperature(point, centre_of(point, site).x);
  return {radius_of(channel, site) * normal,
          root(2 * temperature / mass_of(point, species)) * heading, 0, site};
}

// Draws the discs' spins at the local temperature, and returns their total energy.
HOST_DEVICE double start_discs(const Channel& channel) {
  const Point& point = *channel.point;
  double energy = 0;
  for (Int index = 0; index < discs_of(point); ++index) {
    Disc& disc = channel.discs[index];
    if (disc.eta == 0 || point.start.kind == kUnpinned) continue;
    const Four<double> random = uniforms(stream_of(channel), kForDiscs, index);
    const double temperature =
        start_temperature(point, centre_of(point, site_of_disc(point, index)).x);
    const double eta = disc.eta;
    const double spin = root(temperature / eta) * normal_pair(random.a, random.b).x;
    disc.spin = as_field(spin);
    energy += 0.5 * eta * spin * spin;
  }
  return energy;
}

// The number and the energies of a replica's particles, once they are placed.
struct Placement {
  Int count;  // negative if they do not fit
  double energy, potential;
};

// The electric potential energy at x, which is zero at the wall that the field pushes towards.
HOST_DEVICE double potential_at(const Point& point, double x) {
  return point.electric * (point.electric > 0 ? point.length - x : -x);
}

// Draws all particles of a replica. The result's energy is their kinetic energy plus `energy`.
HOST_DEVICE Placement place_particles(const Channel& channel, double energy, Int& count_draws,
                                      Int& draws) {
  const Point& point = *channel.point;
  const double largest_radius = largest_radius_of(channel);
  Placement placed{0, energy, 0};
  for (int species = 0; species < point.species; ++species) {
    const Int last = placed.count + start_count(channel, species, count_draws);
    if (last > channel.capacity) return {-1, 0, 0};
    for (; placed.count < last; ++placed.count) {
      const ParticleState<double> state =
          point.start.kind == kUnpinned ? unpinned_state(channel, species, largest_radius, draws)
                                        : maxwellian_state(channel, species, draws);
      channel.particles[placed.count] = record_of(state, kWaypoint, species, placed.count);
      placed.energy += kinetic_energy(flight_params_for<double>(channel, species), state.velocity);
      if (kFlight == kCurved && own_start(channel).heat_capacity > 0) {
        placed.potential += potential_at(point, centre_of(point, state.site).x + state.position.x);
      }
    }
  }
  return placed;
}

// Decides whether to accept the particles' places. At a fixed total energy, places that leave the
// energy K to the motion have the weight K^(C - 1), where C is the motion's heat capacity. They
// were drawn with the barometric weight exp(K / T). Accepting them in proportion to the ratio of
// the two, which peaks at K = (C - 1) T, gives the exact law.
HOST_DEVICE bool keeps_places(const Channel& channel, double potential, Int& count_draws) {
  if (kFlight != kCurved) return true;
  const OwnStart start = own_start(channel);
  if (start.heat_capacity == 0) return true;
  const double motion = (start.energy - potential) / channel.point->start.temperature[0];
  const double peak = start.heat_capacity - 1;
  const double uniform = uniforms(stream_of(channel), kForCount, count_draws++).a;
  if (!(motion > 0)) return false;
  return logarithm(uniform) < peak - motion + (peak > 0 ? peak * logarithm(motion / peak) : 0.0);
}

HOST_DEVICE void rescale(Field& speed, double scale) {
  speed = as_field(scale * static_cast<double>(speed));
}

// Draws a replica's initial state. Returns false if the particles do not fit; it can then be called
// again with more slots.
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

  const double energy = own_start(channel).energy;
  const bool is_imposed = energy > 0 && placed.energy > 0;
  const double scale = is_imposed ? root((energy - placed.potential) / placed.energy) : 1;
  for (Int index = 0; index < discs_of(point); ++index) rescale(channel.discs[index].spin, scale);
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
  }

  Replica& replica = *channel.replica;
  replica.count = replica.serials = placed.count;
  const double wait = -logarithm(uniforms(stream_of(channel), kForCount, count_draws).a);
  replica.next_emission = point.emission_rate > 0 ? wait / point.emission_rate : kHuge<double>;
  return true;
}

}  // namespace lorentz
