// The thermostat, which may give a disc a new spin just before a collision.
#pragma once
#include "../core/random.h"
#include "../core/state.h"

namespace lorentz {

// A draw's number is made of the disc's own number and its count of collisions. So it does not
// depend on the order of the events on different discs.
constexpr int kDiscBits = 18;

template <class Real>
struct NewSpin {
  MaskOf<Real> is_drawn;
  Real spin;
};

// What the thermostat does at the collision that follows so many `hits` on a disc.
template <class Real>
HOST_DEVICE NewSpin<Real> draw_spin(const StreamOf<IntOf<Real>>& stream, IntOf<Real> disc,
                                    Real hits, Real spread, Real coupling) {
  using Integer = IntOf<Real>;
  const Draw<Integer> draw{stream.replica, (nearest_int(hits) << kDiscBits) | disc};
  const Four<Integer> words = random_words(stream, kForThermostat, draw);
  const auto uniform = [](Integer word) LAMBDA_INLINE { return uniform_of<Real>(word, word); };
  return {uniform(words.c) < coupling, spread * normal_pair(uniform(words.a), uniform(words.b)).x};
}

// Gives a disc its new spin, if one was drawn. Returns the heat that the thermostat takes.
template <class Real>
HOST_DEVICE Real renew_spin(const NewSpin<Real>& drawn, Real eta, Real& spin) {
  const Real before = spin;
  spin = select(drawn.is_drawn, drawn.spin, before);
  return (0.5 * eta) * ((before - spin) * (before + spin));
}

}  // namespace lorentz
