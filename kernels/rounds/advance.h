// Advances one replica by a team of a GPU's threads.
#pragma once
#include "../team/shared_sum.h"
#include "../engine/step.h"
#include "round.h"

namespace lorentz {

static_assert(!kHooksFlights && !kHooksEvents, "only a thread on its own follows single particles");

HOST_DEVICE bool has_unit_eta(const Channel& channel) {
  if (kMixture || kSingle) return false;  // a collision then divides by an odd number anyway
  bool differs = false;
  for (Int disc = Team::rank(); disc < discs_of(*channel.point); disc += Team::size()) {
    differs = differs || channel.discs[disc].eta != 1;
  }
  return !Team::any(differs);
}

// The length of the current step, as a difference of keys.
HOST_DEVICE Key span_of_step(const Channel& channel) {
  return static_cast<Key>(kSingle ? 0x1p30 : step_length(channel));
}

// Does the step's events, or about `budget` of them. Returns whether none is left.
HOST_DEVICE bool do_events(const Channel& channel, const RoundContext& context, Agenda& agenda,
                           int budget, int& events) {
  Replica& replica = *channel.replica;
  RoundSums sums{OrderedSum<FlightTerm>(load_flow(replica.carried))};
  Listing listing{};
  for (events = 0; (listing = agenda.next()).events > 0 && events < budget;) {
    events += do_round(channel, context, listing, agenda, sums);
  }
  Team::sync();
  const StepSums<Scalar> totals{{{sums.flow.total()}}, Team::sum(sums.collisions)};
  once([&] { store_sums(replica, totals); });
  return listing.events == 0;
}

// The same as `advance_alone`. `keys` has room for a multiple of twice the team's size.
HOST_DEVICE void advance_together(const Channel& channel, Key* keys, int budget) {
  const Point& point = *channel.point;
  const bool is_unit_eta = has_unit_eta(channel);
  // A first guess, which gives most threads an event.
  const Int windows = 1 + 3 * point.step_allowance / (Int{2} * Team::size());
  Agenda agenda(keys, span_of_step(channel) / static_cast<Key>(windows));
  Newcomers<Scalar> newcomers;
  bool is_new = Front::any(channel.replica->phase == kUnborn);
  for (double elapsed = 0; budget > 0 && open_step(channel, newcomers, elapsed); is_new = false) {
    if (is_new) budget -= Front::agreed(cost_of_start(channel));
    const FlightParams<Scalar> params = flight_params_for(channel, 0);
    const RoundContext context{
        params,
        key_scale_of(channel),
        keys,
        Front::agreed(static_cast<int>(discs_of(point))),
        has_wall_events(point),
        kFlight == kCurved && Front::any(point.electric != 0 && point.magnetic != 0),
        is_unit_eta,
        kMoreTerminals && Front::any(has_thermostat(point))};
    set_keys<Scalar>(channel, context.scale, elapsed, keys);
    agenda.begin_step(Front::agreed(count_of(channel)), span_of_step(channel));
    int events = 0;
    if (!do_events(channel, context, agenda, budget, events)) {
      once([&] { pause_step(channel, events); });
      return;
    }
    close_step<Scalar>(channel, keys);
    budget = Front::agreed(budget_after_step(channel, budget, events));
  }
}

}  // namespace lorentz
