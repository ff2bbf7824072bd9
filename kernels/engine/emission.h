// The reservoirs' Poisson stream.
//
// A newcomer meets nothing before its first disc, so a whole step's worth is made and flown in
// advance. That keeps emissions out of the event loop, where they would split a warp.
#pragma once
#include "../measure/log.h"
#include "../physics/hop.h"
#include "../physics/march.h"
#include "../physics/walls.h"

namespace lorentz {

struct EmissionSource {
  Int side, species;
};

HOST_DEVICE EmissionSource pick_source(const Point& point, double uniform) {
  const Int species = kMixture ? point.species : 1;
  Int source = 0;
  for (Int other = 0; other < 2 * species - 1; ++other) {
    source += static_cast<Int>(uniform > point.source_share[other]);
  }
  const auto side = static_cast<Int>(source >= species);
  return {side, source - side * species};
}

// The next emissions, one to a lane, each timed from its own entry.
template <class Real>
struct Newcomers {
  Four<Real> random;  // for the wait after it, its source, its height, and a leaky wall
  FlightParams<Real> params;
  ParticleState<Real> state;
};

template <class Real>
HOST_DEVICE Newcomers<Real> draw_newcomers(const Channel& channel) {
  const Point& point = *channel.point;
  IntOf<Real> draw{};
  for (int lane = 0; lane < kWidth<Real>; ++lane) {
    set_lane(draw, lane, 2 * (channel.replica->emissions + lane));
  }
  const Four<Real> random = uniforms(stream_of(channel), kForEmission, draw);
  const Four<Real> for_velocity = uniforms(stream_of(channel), kForEmission, draw + Int{1});

  Real mass = 1.0;
  for (int lane = 0; kMixture && lane < kWidth<Real>; ++lane) {
    set_lane(mass, lane, point.mass[pick_source(point, lane_of(random.b, lane)).species]);
  }
  const MaskOf<Real> is_right = random.b > point.source_share[point.species - 1];
  const Real inward = select(is_right, Real(-1.0), Real(1.0));
  const Real temperature =
      select(is_right, Real(point.walls[1].temperature), Real(point.walls[0].temperature));
  const Int last_site = site_of_disc(2 * point.columns - 2);
  const Real site_y = select(is_right, Real(centre_of(point, last_site).y), Real(0.0));
  return {random,
          flight_params_of(point, mass),
          {{inward * (-0.5 * point.pitch), random.c * (2 * point.spacing) - site_y},
           effusion_velocity(root(temperature / mass), inward, for_velocity),
           0.0,
           select(is_right, IntOf<Real>(last_site), IntOf<Real>(Int{0}))}};
}

// Adds the particles that enter during the coming step, with times counted from its start.
// Returns false if storage runs out; called again with more, it goes on where it stopped.
template <class Real>
OUT_OF_LINE bool emit(const Channel& channel) {
  const Point& point = *channel.point;
  Replica& replica = *channel.replica;
  const double step = step_length(channel);
  double* frame = frame_of(channel);
  while (replica.next_emission < step) {
    const Newcomers<Real> entering = draw_newcomers<Real>(channel);
    const Real wait = logarithm(entering.random.a) * (-1 / point.emission_rate);
    const Real energy = kinetic_energy(entering.params, entering.state.velocity);
    Flow<Real> flow = Flow<Real>{} - from_centre(entering.params, entering.state);
    ParticleState<Real> flown = entering.state;
    IntOf<Real> goal = Int{kDisc};
    if constexpr (kFlight == kLattice) {
      hop(entering.params, aim_from_wall(flown), flown, flow);
    } else {
      goal = march(entering.params, flown, flow);
    }

    for (int lane = 0; lane < kWidth<Real> && replica.next_emission < step; ++lane) {
      const EmissionSource source = pick_source(point, lane_of(entering.random.b, lane));
      if (passes(point.walls[source.side], lane_of(entering.state.velocity.x, lane),
                 lane_of(entering.random.d, lane))) {
        if (replica.count == channel.capacity) return false;
        Particle& particle = channel.particles[replica.count++];
        put(particle, lane_of(flown, lane));
        particle.time += replica.next_emission;
        particle.goal = static_cast<int>(lane_of(goal, lane));
        particle.species = static_cast<int>(source.species);
        particle.serial = replica.serials++;
        if (ends_at_wall(point, particle)) resolve_wall(point, particle);
        book_flow(channel, source.species, lane_of(flow, lane));
        book_exchange(channel, frame, source.side, source.species, -1, -lane_of(energy, lane));
        if (is_logging(channel)) {
          ParticleState<double> entry = lane_of(entering.state, lane);
          entry.time = replica.next_emission - step;
          log_event(channel, kEntry, entry, particle.serial, source.species);
        }
      }
      replica.next_emission += lane_of(wait, lane);
      ++replica.emissions;
    }
  }
  replica.next_emission -= step;
  return true;
}

}  // namespace lorentz
