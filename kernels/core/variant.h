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
#ifndef LORENTZ_GENERAL
#define LORENTZ_GENERAL false
#endif
#ifndef LORENTZ_TERMINALS
#define LORENTZ_TERMINALS false
#endif
#ifndef LORENTZ_SINGLE
#define LORENTZ_SINGLE false
#endif
#ifndef LORENTZ_TRACERS
#define LORENTZ_TRACERS false
#endif
#ifndef LORENTZ_TANGENTS
#define LORENTZ_TANGENTS false
#endif

namespace lorentz {

enum FlightKind {
  kLattice,   // straight, among discs of radius 1 at the critical spacing
  kStraight,  // straight, among any others
  kCurved,    // in a field
};

constexpr FlightKind kFlight = LORENTZ_FLIGHT;
constexpr bool kMixture = LORENTZ_MIXTURE;
constexpr bool kSingle = LORENTZ_SINGLE;

// Whether this variant handles any geometry. The others assume the paper's: two rows, every radius
// 1, and walls that stand half a pitch from the end columns.
constexpr bool kGeneral = LORENTZ_GENERAL;
constexpr bool kAnyRadii = kGeneral && kFlight != kLattice;
static_assert(!(kGeneral && kSingle), "single precision is made for the paper's geometry");

// Whether it handles more than two whole end walls: spans, a thermostat, and side walls unless its
// flights are hops.
constexpr bool kMoreTerminals = LORENTZ_TERMINALS;
constexpr bool kSideWalls = kMoreTerminals && kAnyRadii;
static_assert(kGeneral || !kMoreTerminals, "only the general kernel has more terminals");

constexpr int kEnds = 2;
constexpr int kWalls = kSideWalls ? kMaxWalls : kEnds;

// The goals that need no event: the particle leaves through one of the walls, or circles for ever.
constexpr int kLeftExit = kLeftWall + kWalls;
constexpr int kPinned = kLeftExit + kWalls;

// Whether the kernel follows single particles, and whether it carries tangent vectors. Neither
// changes the motion.
constexpr bool kTracers = LORENTZ_TRACERS;
constexpr bool kTangents = LORENTZ_TANGENTS;

// The number type and the records of the motion, at the chosen precision. The initial state and all
// sums are worked out in float64 either way.
using Scalar = Either<kSingle, Single, double>;
using Field = Either<kSingle, float, double>;
using Particle = Either<kSingle, SingleParticle, DoubleParticle>;
using Disc = Either<kSingle, SingleDisc, DoubleDisc>;

template <class Real>
HOST_DEVICE Field as_field(Real x) {
  return static_cast<Field>(x);
}

}  // namespace lorentz
