// The thermostat, which may give a disc a new spin just before a collision.
#pragma once
#include "../core/random.h"
#include "../core/state.h"

namespace lorentz {

// A draw's number is made of the disc's own number and its count of collisions. So it does not
// depend on the order of the events on different discs.
constexpr int kDiscBits = 18;

// A draw under way. The spin is Box and Muller's: a Rayleigh number times a sine. Both are good
// to 12 digits, which is more than their random words have.
template <class Real>
struct NewSpin {
  Four<IntOf<Real>> words;
  MaskOf<Real> is_drawn;
  Real logarithm, sine, spin;
};

constexpr int kDrawStages = 4;

// Does one stage of the draw for the collision that follows so many `hits` on a disc. Each is a
// long chain of operations, at which the host lets several packs take turns.
template <class Real, class Stream>
HOST_DEVICE void do_draw_stage(int stage, const Stream& stream, IntOf<Real> disc, Real hits,
                               Real spread, Real coupling, NewSpin<Real>& drawn) {
  using Integer = IntOf<Real>;
  const auto uniform = [](Integer word) LAMBDA_INLINE { return uniform_of<Real>(word, word); };
  if (stage == 0) {
    const Draw<Integer> draw{stream.replica, (nearest_int(hits) << kDiscBits) | disc};
    drawn.words = random_words(stream, kForThermostat, draw);
  } else if (stage == 1) {
    drawn.logarithm = logarithm<Real, 7>(uniform(drawn.words.a));
  } else if (stage == 2) {
    const Real angle = (0.5 * kTwoPi) * (uniform(drawn.words.b) - 0.5);
    drawn.sine = angle * factorial_series<1, 2, 9>(-(angle * angle));
  } else {
    drawn.is_drawn = uniform(drawn.words.c) < coupling;
    drawn.spin = (spread * drawn.sine) * root(-2.0 * drawn.logarithm);
  }
}

// Gives a disc its new spin, if one was drawn. Returns the heat that the thermostat takes.
template <class Real>
HOST_DEVICE Real renew_spin(const NewSpin<Real>& drawn, Real eta, Real& spin) {
  const Real before = spin;
  spin = select(drawn.is_drawn, drawn.spin, before);
  return (0.5 * eta) * ((before - spin) * (before + spin));
}

}  // namespace lorentz
