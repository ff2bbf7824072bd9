// The compile-time choices, set by gpu_lorentz/native/source.py.
#pragma once

#ifndef LORENTZ_FLIGHT
#define LORENTZ_FLIGHT kLattice
#endif
#ifndef LORENTZ_MIXTURE
#define LORENTZ_MIXTURE false
#endif

namespace lorentz {

enum FlightKind {
  kLattice,   // straight, at the critical spacing
  kStraight,  // straight, at any spacing
  kCurved,    // in a field
};

constexpr FlightKind kFlight = LORENTZ_FLIGHT;
constexpr bool kMixture = LORENTZ_MIXTURE;

}  // namespace lorentz
