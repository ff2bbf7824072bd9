// The moments at which the engine calls the measurements. A measurement is a header in this folder,
// and a line here for each moment that it needs. It returns at once if the Point does not ask for
// it. What comes with every event is also behind a compile-time switch.
#pragma once
#include "contents.h"
#include "correlations.h"
#include "covariances.h"
#include "cumulants.h"
#include "edges.h"
#include "exponents.h"
#include "formulas.h"
#include "histograms.h"
#include "map.h"
#include "snapshot.h"
#include "spreading.h"
#include "stays.h"

namespace lorentz {

// Whether anything hooks on to single flights, which a team's rounds do not report; and to single
// events, which SIMD lanes do not report either.
constexpr bool kHooksFlights = kTracers;
[[maybe_unused]] constexpr bool kHooksEvents = kTangents;

// At the start, and after each step once it has been counted.
template <class Real>
HOST_DEVICE void between_steps(const Channel& channel) {
  note_edge(channel);
  follow_contents<Real>(channel);
  follow_inflows(channel);
  measure_formulas<Real>(channel);
  if (kTracers) follow_spreading<Real>(channel);
}

template <class Real>
HOST_DEVICE void on_start(const Channel& channel) {
  note_start_powers(channel);
  if (kTracers) trace_start(channel);
  if (kTangents) renormalise<Real>(channel, nullptr);
  between_steps<Real>(channel);
}

// `time` counts from the start of the step.
HOST_DEVICE void on_entry(const Channel& channel, Int slot, Int species, int side, double time) {
  if (kTracers) trace_entry(channel, slot, species, side, time);
}

template <class Real>
HOST_DEVICE void before_event(const Channel& channel, Int slot) {
  if (kTangents) follow_event<Real>(channel, slot);
}

// A flight has been planned, from `start` to the state in the particle's record. The host's lanes
// call host/pack_hooks.h in its place.
HOST_DEVICE void on_flight(const Channel& channel, const FlightParams<Scalar>& params, int slot,
                           const ParticleState<Scalar>& start, bool from_disc, Vec2<Scalar> shift) {
  if (kTracers) trace_flight(channel, params, slot, start, from_disc, shift);
}

// A flight that was to end as `planned` has been cut short or prolonged.
HOST_DEVICE void on_new_end(const Channel& channel, int slot,
                            const ParticleState<double>& planned) {
  if (kTracers) correct_path(channel, slot, planned);
}

HOST_DEVICE bool hooks_new_ends(const Point& point) {
  return kTracers && follows_free_paths(point);
}

// `time` counts from the end of the step.
HOST_DEVICE void on_exit(const Channel& channel, Int slot, Int species, int side, double time) {
  if (kTracers) trace_exit(channel, slot, species, side, time);
}

// A bath takes particles and energy, which are negative for what it gives. Threads that have the
// same terminal and species come here in turn.
HOST_DEVICE void on_exchange(const Channel& channel, int terminal, int species,
                             Vec2<double> taken) {
  count_inflow(channel, terminal, species, taken);
}

// The same for a side wall, at `x`. Threads that have the same species come here in turn.
HOST_DEVICE void on_side_exchange(const Channel& channel, double* frame, int species, double x,
                                  Vec2<double> taken) {
  count_side_exchange(channel, frame, species, x, taken);
}

// The thermostat has taken this heat from a column in the step. All threads come here together.
HOST_DEVICE void on_column_heat(const Channel& channel, double* frame, bool has_one, int column,
                                double heat) {
  count_column_heat(channel, frame, has_one, column, heat);
}

HOST_DEVICE void on_new_slot(const Channel& channel, int from, int to) {
  if (kTracers) channel.tracers[to] = channel.tracers[from];
}

// A stop is a moment within a step at which the event loop waits for `on_stop`.
HOST_DEVICE bool has_stop(const Channel& channel) { return kTracers && pending_mark(channel) != 0; }

// The key of the next stop, or else 0, which is the end of the step.
HOST_DEVICE Key next_stop(const Channel& channel, const KeyScale<Scalar>& scale) {
  const Int mark = kTracers ? pending_mark(channel) : 0;
  return mark == 0 ? Key{0} : key_of(scale, time_of_mark(*channel.point, mark), 0);
}

template <class Real>
HOST_DEVICE void on_stop(const Channel& channel) {
  if (kTracers) take_probe<Real>(channel);
}

// The particles that have left are gone. The snapshot comes first, since it also checks the state.
template <class Real>
HOST_DEVICE void on_step_end(const Channel& channel, double* frame) {
  const Flow<double> transported = take_snapshot<Real>(channel, frame);
  if (Front::any(channel.replica->status != kHealthy)) return;
  if (Front::any(measured_steps(channel) >= 0)) {
    fill_histograms(channel);
    fill_map<Real>(channel);
    follow_currents(channel, transported);
    add_slab_products<Real>(channel);
    if (kTracers) follow_visitors<Real>(channel);
  }
  if (kTangents) measure_growth<Real>(channel);
}

// The cost of opening and closing a step, in events, for the launch's budget.
HOST_DEVICE Int cost_around_step(const Channel& channel) {
  const Point& point = *channel.point;
  const Int visited = channel.replica->count + discs_of(point) / 2 + point.frequencies;
  return (1 + point.modes) * visited / 4 + point.lags + point.slabs * point.padded_slabs / 16 +
         (point.octaves > 0 ? 2 * kLagsPerOctave : 0) + 4;
}

}  // namespace lorentz
