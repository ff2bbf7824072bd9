// The compile-time choices, set by gpu_lorentz/native/source.py.
#pragma once
#include "number.h"
#include "state.h"

#ifndef LORENTZ_FLIGHT
#define LORENTZ_FLIGHT kLattice
#endif
#ifndef LORENTZ_MIXTURE
#define LORENTZ_MIXTURE false
#endif
#ifndef LORENTZ_SINGLE
#define LORENTZ_SINGLE false
#endif

namespace lorentz {

enum FlightKind {
  kLattice,   // straight, at the critical spacing
  kStraight,  // straight, at any spacing
  kCurved,    // in a field
};

constexpr FlightKind kFlight = LORENTZ_FLIGHT;
constexpr bool kMixture = LORENTZ_MIXTURE;
constexpr bool kSingle = LORENTZ_SINGLE;

// The numbers of the motion, and its records. The start and all sums are float64 either way.
using Scalar = Either<kSingle, Single, double>;
using Field = Either<kSingle, float, double>;
using Particle = Either<kSingle, SingleParticle, DoubleParticle>;
using Disc = Either<kSingle, SingleDisc, DoubleDisc>;

template <class Real>
HOST_DEVICE Field as_field(Real x) {
  return static_cast<Field>(x);
}

}  // namespace lorentz
