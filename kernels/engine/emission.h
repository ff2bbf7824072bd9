// The reservoirs' Poisson stream.
//
// A newcomer, a particle that a reservoir emits, meets nothing before its first disc. So a whole
// step's worth is made and flown in advance. That keeps emissions out of the event loop, where they
// would split a warp.
#pragma once
#include "../measure/exchanges.h"
#include "../measure/log.h"
#include "../measure/hooks.h"
#include "../physics/hop.h"
#include "../physics/march.h"
#include "../physics/walls.h"

namespace lorentz {

// Consecutive emissions, one to a lane, with times counted from each one's own entry. Lanes that
// one step does not use are kept for the next.
template <class Real>
struct Newcomers {
  Int first = -1;  // the number of the emission in lane 0
  IntOf<Real> side, species, goal;
  Real wait;         // time until the next emission
  unsigned passing;  // a bit for each lane whose particle the wall lets in
  Real energy;
  ParticleState<Real> entering, flown;
  Flow<Real> flow;
};

// Draws the wall and the species of an emission.
template <class Real>
HOST_DEVICE void pick_source(const Point& point, Real uniform, Newcomers<Real>& drawn) {
  using Integer = IntOf<Real>;
  const int species = kMixture ? static_cast<int>(point.species) : 1;
  Integer source = 0;
  for (int other = 0; other < kWalls * species - 1; ++other) {
    source = source + only_if(uniform > point.source_share[other], Integer(1));
  }
  Integer side = 0;
  repeat<kWalls - 1>([&](int) LAMBDA_INLINE {
    const MaskOf<Real> is_later = !(source < species);
    side = side + only_if(is_later, Integer(1));
    source = source - only_if(is_later, Integer(species));
  });
  drawn.side = side;
  drawn.species = source;
}

// A particle that enters with this velocity, at the `share` of a wall's span. Its site is the
// lowest of the last column at the right wall, and of the first at any other.
template <class Real>
HOST_DEVICE ParticleState<Real> entering_at(const MetWall<Real>& wall,
                                            const FlightParams<Real>& params, Real share,
                                            Vec2<Real> velocity) {
  using Integer = IntOf<Real>;
  const Point& point = *wall.point;
  const MaskOf<Real> is_right = kSideWalls ? wall.is_far() && !wall.is_side() : wall.is_far();
  const auto last_site = static_cast<IntOf<Scalar>>(site_of(point, point.columns - 1, 0));
  const Real site_y = only_if(is_right && 0 < Integer(last_site & 1), 0.5 * params.spacing);
  Real to_end = 0.5 * params.pitch;
  if (kAnyRadii) to_end = to_end + select(is_right, params.right_overhang, params.left_overhang);
  Real place = share * ((0.5 * params.column_sites) * params.spacing);
  if (kMoreTerminals) {
    const Real from = wall.get(&Wall::span_from);
    place = fused(share, wall.get(&Wall::span_to) - from, from);
  }
  Vec2<Real> position{-wall.inward() * to_end, place - site_y};
  if (kSideWalls) {
    const Real y = y_at_share(point, only_if(wall.is_far(), Real(1.0)));
    position = select_vector(wall.is_side(), Vec2<Real>{place - to_end, y}, position);
  }
  return {position, velocity, 0.0, only_if(is_right, Integer(last_site))};
}

template <class Real>
OUT_OF_LINE void draw_newcomers(const Channel& channel, Int first, Newcomers<Real>& drawn) {
  const Point& point = *channel.point;
  const RandomStream stream = stream_of(channel);
  const Four<Real> random = uniforms<Real, 1>(stream, kForEmission, 2 * first);
  const Four<Real> for_velocity = uniforms<Real, 1>(stream, kForEmission, 2 * first + 1);

  pick_source(point, random.b, drawn);
  drawn.first = first;
  drawn.wait = logarithm(random.a) * (-1.0 / Scalar(point.emission_rate));

  const Real mass = masses_of<Real>(point, drawn.species);
  const FlightParams<Real> params = flight_params_of(point, channel.radii, mass);
  const MetWall<Real> wall{&point, drawn.side};
  ParticleState<Real> state =
      entering_at(wall, params, random.c, effusion_velocity(wall, mass, for_velocity));
  drawn.entering = state;
  drawn.passing = lanes_where(passes(wall, state.velocity, random.d));
  drawn.energy = kinetic_energy(params, state.velocity);

  Flow<Real> flow = Flow<Real>{} - from_centre(params, state);
  drawn.goal = kDisc;
  if constexpr (kFlight == kLattice) {
    hop(params, aim_from_wall(state), state, flow);
  } else {
    drawn.goal = march(params, state, flow);
  }
  drawn.flown = state;
  drawn.flow = flow;
}

// The record of the newcomer in `lane`, which enters at `entry`, counted from the step's start.
template <class Real>
HOST_DEVICE Particle record_of(const Newcomers<Real>& drawn, int lane, double entry, Int serial) {
  ParticleState<Scalar> state = lane_of(drawn.flown, lane);
  state.time = state.time + entry;
  return record_of(state, kFlight == kLattice ? Int{kDisc} : lane_of(drawn.goal, lane),
                   kMixture ? lane_of(drawn.species, lane) : 0, serial);
}

template <class Real>
HOST_DEVICE void log_entry(const Channel& channel, const Newcomers<Real>& drawn, int lane,
                           double entry, Int serial) {
  ParticleState<Scalar> state = lane_of(drawn.entering, lane);
  state.time = entry - step_length(channel);
  log_event(channel, kEntry, state, serial, lane_of(drawn.species, lane));
}

// Lets in the next newcomers of `drawn`, up to the end of the step. Each thread of the team's Front
// has its own. Returns false if the replica runs out of slots.
template <class Real>
HOST_DEVICE bool admit(const Channel& channel, double* frame, const Newcomers<Real>& drawn) {
  const Point& point = *channel.point;
  Replica& replica = *channel.replica;
  const double step = step_length(channel);
  const bool logs = is_logging(channel);
  ExchangeBooks books(channel, frame);
  Particle* const particles = channel.particles;
  const int capacity = channel.capacity;
  const int first_slot = count_of(channel);
  const Int first_serial = replica.serials;
  int count = first_slot;
  int emitted = 0;
  double next_entry = replica.next_emission;
  bool fits = true;
  auto lane = static_cast<int>(replica.emissions & (kWidth<Real> - 1));
  for (; lane < kWidth<Real> && fits && Front::any(next_entry < step); ++lane) {
    const auto side = static_cast<int>(lane_of(drawn.side, lane));
    const double wait = widened(lane_of(drawn.wait, lane));
    const double entry = Front::sum_before(next_entry, wait, step);
    const bool gets_in = entry < step && (drawn.passing >> lane & 1) != 0;
    const int slot = count + Front::count_before(gets_in);
    const bool lacks_room = slot + static_cast<int>(gets_in) > capacity;
    const bool enters = gets_in && !lacks_room;
    const int species = kMixture ? static_cast<int>(lane_of(drawn.species, lane)) : 0;
    if (enters) {
      const Int serial = first_serial + (slot - first_slot);
      Particle particle = record_of(drawn, lane, entry, serial);
      if (ends_at_wall(point, particle)) resolve_wall(point, particle);
      on_entry(channel, slot, species, side, entry);
      particles[slot] = particle;
      if (logs) log_entry(channel, drawn, lane, entry, serial);
    }
    const int threads = Front::count(entry < step && !lacks_room);
    const double energy = widened(lane_of(drawn.energy, lane));
    const double x = x_of(point, lane_of(drawn.entering, lane));
    books.book(threads, enters, {side, species, x, -1, -energy, lane_of(drawn.flow, lane)});
    count += Front::count(enters);
    emitted += threads;
    fits = !Front::any(lacks_room);
    if (threads > 0) next_entry = Front::value_of(threads - 1, entry + wait);
  }
  books.close();
  once<Front>([&]() LAMBDA_INLINE {
    replica.count = count;
    replica.serials = first_serial + (count - first_slot);
    replica.emissions += emitted;
    replica.next_emission = next_entry;
  });
  return fits;
}

// Adds the particles that enter during the coming step, and so opens it. If storage runs out, the
// replica stays between steps; with more, a second call goes on where the first stopped.
template <class Real>
HOST_DEVICE void emit(const Channel& channel, Newcomers<Real>& drawn) {
  Replica& replica = *channel.replica;
  double* const frame = frame_of(channel);
  while (Front::any(replica.next_emission < step_length(channel))) {
    const Int first = (replica.emissions & -kWidth<Real>)+Front::rank();
    if (kWidth<Real> == 1 || drawn.first != first) draw_newcomers(channel, first, drawn);
    forget_loads();
    if (!admit(channel, frame, drawn)) return;
  }
  once<Front>([&]() LAMBDA_INLINE {
    replica.next_emission -= step_length(channel);
    replica.phase = kWithinStep;
  });
}

}  // namespace lorentz
