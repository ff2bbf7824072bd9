// A round: a team does many of one replica's events at once, with the bits of the serial order.
//
// Particles meet only through the discs' spins, so events on different discs commute. Each thread
// takes one of the next events. The spins are passed along the events of each disc, and all the
// particles fly. Only then is it known when their next events are. The round keeps the events
// before the earliest of those, its cutoff, and forgets the others.
#pragma once
#include "../engine/events.h"
#include "../engine/thermostat.h"
#include "agenda.h"

namespace lorentz {

// How often a round can pass a spin on. A further event on that disc waits for the next round.
constexpr int kMostPasses = 2;
constexpr int kNoHorizon = 0x7fffffff;

// A flight's flow, as the term that `carry` would add to a sum.
using FlightTerm = Either<kFlight == kLattice, Products, Flow<double>>;
template <class Term>
struct Noted {
  Term term;
};

HOST_DEVICE void carry(Noted<Products>& noted, Scalar energy, Vec2<Scalar> shift) {
  noted.term = {{1, widened(energy)}, widened(shift)};
}

HOST_DEVICE void carry(Noted<Flow<double>>& noted, const Flow<Scalar>& flow) {
  noted.term = widened(flow);
}

// The sums of a step's routine events. A mixture books its flows by species instead.
struct RoundSums {
  OrderedSum<FlightTerm> flow;
  int collisions = 0;  // those of this thread
};

// What stays the same through the rounds of one step.
struct RoundContext {
  FlightParams<Scalar> params;  // for the first species
  KeyScale<Scalar> scale;
  Key* keys;
  int discs;
  bool has_wall_events, has_drifts, has_unit_eta, has_thermostat;
};

// One thread's event. Nothing is written until `keep`.
class Attempt {
 public:
  HOST_DEVICE Attempt(const Channel& channel, const RoundContext& context, const Listing& listing)
      : channel_(channel),
        context_(context),
        key_(listing.key),
        slot_(static_cast<int>(slot_of(context.scale, key_))),
        particle_(channel.particles[slot_]),
        is_listed_(Team::rank() < listing.events),
        is_routine_(!is_rare(key_)),
        is_at_disc_(is_routine_ && (kFlight == kLattice || particle_.goal == kDisc)),
        disc_(is_at_disc_ ? disc_of(static_cast<int>(particle_.site)) : 0) {}

  // Tries the event, if it is routine. Returns the coarse key from which it lets none be kept.
  HOST_DEVICE int try_routine() {
    FlightParams<Scalar> params = context_.params;
    if (kMixture) set_mass(params, Scalar(mass_of(*channel_.point, particle_.species)));
    ParticleState<Scalar> state = state_of(particle_);
    const Disc disc = channel_.discs[disc_];
    spin_ = disc.spin;
    if (context_.has_unit_eta) {
      collide_in_turn(params, 1.0, state);  // which halves, where another eta would divide
    } else {
      collide_in_turn(params, disc.eta, state);
    }
    next_ = kNever;
    if (Team::kIsOneWarp || is_listed_) fly(params, state);
    if (!is_listed_ || !is_routine_) return kNoHorizon;
    return coarse(line_.ahead > kMostPasses ? key_ : next_);
  }

  // Whether the event comes before a cutoff. The first does even if rounding puts its particle's
  // next event no later.
  [[nodiscard]] HOST_DEVICE bool is_before(int cutoff) const {
    return is_listed_ && (Team::rank() == 0 || coarse(key_) < cutoff);
  }

  [[nodiscard]] HOST_DEVICE bool is_rare_before(int cutoff) const {
    return !is_routine_ && is_before(cutoff);
  }

  // The same as `try_routine`, for the rare events before the cutoff that the others have set.
  HOST_DEVICE int try_rare(int cutoff) {
    const bool is_tried = is_rare_before(cutoff);
    const Particle& record = channel_.particles[slot_];
    const int draws_before = Team::count_before(is_tried && meets_wall(record));
    if (!is_tried) return cutoff;
    particle_ = record;
    rare_ = begin_rare_event(channel_, particle_, channel_.replica->wall_draws + draws_before);
    fly_on(channel_, rare_, particle_);
    complete_flight();
    return lesser(coarse(next_), cutoff);
  }

  // Writes the first `kept` events down, and adds their routine flights to `sums`.
  HOST_DEVICE void keep(int kept, bool has_rare_events, RoundSums& sums) const {
    const bool is_kept = Team::rank() < kept;
    Team::sync();
    if (is_kept) {
      put(channel_.particles[slot_], state_of(particle_));
      channel_.particles[slot_].goal = particle_.goal;
      context_.keys[slot_] = next_;
      if (is_at_disc_ && line_.next >= kept) channel_.discs[disc_].spin = as_field(spin_);
    }
    sums.collisions += static_cast<int>(is_kept && is_at_disc_);
    if (kMoreTerminals && context_.has_thermostat) count_hits(is_kept && is_at_disc_);
    if (!kMixture) sums.flow.add(kept, is_routine_ ? flight_.term : FlightTerm{});
    if (kMixture || has_rare_events || context_.has_drifts) book(is_kept, has_rare_events);
    Team::sync();
  }

 private:
  // After n passes, the first n + 1 events on each disc have the spin that they really meet.
  HOST_DEVICE void collide_in_turn(const FlightParams<Scalar>& params, Scalar eta,
                                   ParticleState<Scalar>& state) {
    line_ = Team::line_up(is_listed_ && is_at_disc_, disc_, context_.discs);
    NewSpin<double> drawn{};
    if (kMoreTerminals && context_.has_thermostat) drawn = draw_spin(channel_, disc_, line_.ahead);
    repeat<kMostPasses>([&](int) {
      Scalar spin = drawn.is_drawn ? Scalar(drawn.spin) : spin_;
      Vec2<Scalar> velocity = state.velocity;
      collide(params, state.position, eta, velocity, spin);
      const Field passed = Team::value_of(line_.previous, as_field(spin));
      if (line_.ahead > 0) spin_ = passed;
    });
    if (kMoreTerminals) {
      double spin = widened(spin_);
      heat_ = renew_spin(drawn, widened(eta), spin);
      spin_ = spin;
    }
    IntOf<Scalar> uncounted = 0;
    arrive<Scalar>(params, is_at_disc_, eta, spin_, state.position, state.velocity, uncounted);
  }

  HOST_DEVICE void fly(const FlightParams<Scalar>& params, ParticleState<Scalar>& state) {
    const IntOf<Scalar> goal =
        kMixture ? depart(params, state, own_flow_) : depart(params, state, flight_);
    put(particle_, state);
    set_goal(particle_, goal);
    next_ = key_of(context_.scale, state.time, slot_);
    const bool leaves = kFlight == kLattice && is_beyond_walls(state.site, params.sites);
    if (leaves) next_ = kLeaving;
    const bool is_unsettled =
        kFlight == kLattice ? leaves && context_.has_wall_events : needs_settling(params, goal);
    if (is_unsettled && is_listed_ && is_routine_) complete_flight();
  }

  HOST_DEVICE void complete_flight() {
    has_drifted_ = settle(channel_, particle_, drift_);
    next_ =
        key_for(context_.scale, state_of(particle_), particle_.goal, slot_, context_.params.sites);
  }

  // The kept collisions of one disc add their heat in turn.
  HOST_DEVICE void count_hits(bool counts) const {
    repeat<kMostPasses + 1>([&](int turn) {
      if (counts && line_.ahead == turn) count_hit(channel_, disc_, heat_);
      Team::sync();
    });
  }

  // Books what goes straight to the tallies. Only rare events join the sums of different species.
  HOST_DEVICE void book(bool is_kept, bool has_rare_events) const {
    const int species = kMixture ? particle_.species : 0;
    const bool has_work = is_kept && (kMixture || !is_routine_ || has_drifted_);
    in_order(has_work, has_rare_events ? 0 : species, kMixture ? kMaxSpecies : 1, [&] {
      if (!is_routine_) {
        book_wall(channel_, species, rare_);
        book_flight(channel_, species, rare_);
      }
      if (is_routine_ && kMixture) book_flow(channel_, species, widened(own_flow_));
      if (has_drifted_) book_flow(channel_, species, drift_);
    });
  }

  const Channel& channel_;       // NOLINT(*-avoid-const-or-ref-data-members)
  const RoundContext& context_;  // NOLINT(*-avoid-const-or-ref-data-members)
  Key key_;
  int slot_;
  Particle particle_;
  bool is_listed_, is_routine_, is_at_disc_;
  int disc_;

  Line line_{};
  Scalar spin_{};
  double heat_ = 0;  // what the thermostat takes
  Key next_{};       // the key of the particle's next event
  Noted<FlightTerm> flight_{};
  Flow<Scalar> own_flow_{};  // in place of `flight_`, in a mixture
  RareEvent<Scalar> rare_{};
  bool has_drifted_ = false;
  Flow<double> drift_{};
};

// Does one round, and returns how many events it has kept.
HOST_DEVICE int do_round(const Channel& channel, const RoundContext& context,
                         const Listing& listing, Agenda& agenda, RoundSums& sums) {
  Attempt attempt(channel, context, listing);
  int cutoff = Team::least(attempt.try_routine());
  int kept = Team::count(attempt.is_before(cutoff));
  const bool has_rare_events = Team::any(attempt.is_rare_before(cutoff));
  if (has_rare_events) {
    cutoff = Team::least(attempt.try_rare(cutoff));
    kept = Team::count(attempt.is_before(cutoff));
  }
  attempt.keep(kept, has_rare_events, sums);
  agenda.move_on(cutoff);
  return kept;
}

}  // namespace lorentz
