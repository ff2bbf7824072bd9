// Everything that Python and the kernel share. This is the one declaration of the layout:
// gpu_lorentz/native/layout.py reads it, so keep to plain fields without padding. Checkpoints store
// the records of replicas, particles, discs and tracers as they are: a change needs a new format
// version.
#pragma once
#include "platform.h"

namespace lorentz {

constexpr Int kMaxWalls = 4;  // left, right, bottom and top
constexpr Int kMaxSpecies = 8;
constexpr Int kMaxModes = 16;
constexpr Int kMaxFrequencies = 64;
constexpr Int kCyclesPerSegment = 4;
constexpr Int kLagsPerOctave = 4;
constexpr Int kRecentSteps = 4;          // step ends that a tracer keeps for its short lags
constexpr Int kTracerOctaves = 20;       // octaves that a tracer's long lags span
constexpr Int kStayBins = 96;            // bins of a crossing's excess time, four to an octave
constexpr Int kGrowthBins = 64;          // time bins of tangent growth, two to an octave
constexpr Int kTangentBlock = 8;         // tangent vectors that are stored side by side
constexpr Int kMostOperations = 256;     // in all of a user's formulas together
constexpr Int kStackDepth = 6;           // the values that a formula can hold at once
constexpr Int kLargestPinnedRadius = 8;  // in lattice spacings
constexpr Int kLargestBlock = 512;       // threads in a GPU block, at 128 registers each

// A multiprocessor holds so many teams of one warp. With more, their registers would spill.
[[maybe_unused]] constexpr Int kMostWarpTeams = 12;
// The shared memory that a GPU needs for a replica's Channel, or for a team's scratch space.
[[maybe_unused]] constexpr Int kChannelBytes = 80;
[[maybe_unused]] constexpr Int kScratchBytes = 1792;
[[maybe_unused]] constexpr Int kScratchBytesPerThread = 56;

enum WallKind : Int { kReservoir, kThermal, kMirror, kPeriodic };
enum StartKind : Int { kMaxwell, kUnpinned };
enum Purpose : Int { kForCount, kForParticles, kForDiscs, kForEmission, kForWalls, kForThermostat };
enum Phase : Int { kUnborn, kBetweenSteps, kWithinStep };
enum Status : Int { kHealthy, kFull, kImpossible, kStalled, kCollapsed };
enum EventKind : Int { kPresent, kSpinning, kEntry, kCollision, kRebound, kExit };

// clang-format off
// The operations of a formula, which work on a stack. They come in the order of how many values
// they take from it: none, one, two or three. A disc's formula has its spin and eta in kX and kY.
enum Operation : short {
  kX, kY, kVx, kVy, kEnergy, kMass, kSpecies, kNumber,
  kNegate, kAbs, kSqrt, kExp, kLog, kSin, kCos, kWholePower,
  kAdd, kSubtract, kMultiply, kDivide, kPower, kMin, kMax, kLess, kAtMost, kEqual, kUnequal,
  kWhere,
  kSwap,
  kEnd
};
// clang-format on

// A goal is where a flight ends. A waypoint is a stop in mid-air, from which the flight is planned
// further. The other walls follow kLeftWall, and variant.h has the goals after those.
enum Goal : int { kDisc, kWaypoint, kLeftWall };

// A particle as it will be at the end of its current flight. The alignment lets a GPU move 16 bytes
// at a time.
struct alignas(16) DoubleParticle {
  double x, y;  // relative to the centre of `site`
  double vx, vy;
  double time;  // relative to the end of the step: negative means due
  Int site;     // see physics/lattice.h
  int goal;
  int species;
  Int serial;
};

struct alignas(16) DoubleDisc {
  // The spin is the speed of the rim, and eta is the moment of inertia over the squared radius.
  double spin, eta;
};

struct alignas(16) SingleParticle {
  float x, y, vx, vy, time;
  int site;
  short goal, species;
  int serial;  // the low 32 bits of the serial number
};

struct alignas(8) SingleDisc {
  float spin, eta;
};

// What `measure.tracers` keeps for each particle. It has the same index as the particle's record.
struct Tracer {
  double x, y;     // position of the particle's site, unwrapped across periodic edges
  double flown;    // path length from its last disc to the end of its current flight
  double entered;  // time of entry, counted from the end of the warm-up
  Int side;        // the wall that it came in through
};

// Where a tracer in a closed channel has been; see measure/spreading.h.
struct Past {
  double places[2 * kRecentSteps], velocities[2 * kRecentSteps];  // all x, then all y
  double origins[2 * kTracerOctaves];
};

// The counters and running sums of one replica, which is one independent copy of the system.
struct Replica {
  Int point;  // row in the batch's table of points
  Int index;
  Int step;  // steps finished, warm-up included
  Int count;
  Int phase, status;
  Int emissions, wall_draws, serials, logged;  // running counts, since the replica's start
  Int events;                                  // events done in this step, up to the last pause
  double next_emission;
  double entropy;     // entropy produced in the baths during the current window
  double collisions;  // disc collisions in this step
  double carried[4];  // flow booked in this step; see physics/flow.h
};

struct Event {
  double time, x, y, vx, vy, spin;
  Int kind, serial, species, disc;
};

struct Wall {
  Int kind;
  double temperature;
  double alpha;  // an arrival is reflected with the probability exp(-alpha / |v_n|); never if 0
  double mu_over_t[kMaxSpecies];
  Int has_span;               // whether a part of the wall is a mirror
  double span_from, span_to;  // the rest of it: y along an end, x along a side
};

// What a replica with a thermostat keeps for each disc, among its tallies.
struct Thermostat {
  double hits;      // the disc's collisions so far, which number its random draws
  double heat;      // what the thermostat has taken from it in this step
  double spread;    // the standard deviation of a new spin
  double coupling;  // the probability of a new spin at a collision; 0 for a free disc
};

struct Start {
  Int kind;
  Int is_poisson;  // whether `particles` holds Poisson means, and not exact counts
  double particles[kMaxSpecies];
  double weight[2 * kMaxSpecies];  // by end and species: the values of a linear profile
  double tilt;                     // density ~ exp(tilt x / length)
  double temperature[2];           // at each end
  double energy;                   // total energy, imposed exactly; 0 imposes none
  double heat_capacity;  // of particles and discs. Unless 0, `energy` includes the potential.
  Int is_own;            // whether each replica has an OwnStart among its tallies
};

// The start's parameters for one replica with random radii. Its energy and heat capacity replace
// those in Start.
struct OwnStart {
  double area_share;  // the replica's free area, divided by the mean free area
  double energy, heat_capacity;
};

// A histogram of `bins` equal bins from `low` up, between an underflow bin and an overflow bin.
struct Histogram {
  Int offset, bins;
  double low, per_width;
};

// Where each sum begins in a replica's tallies, the flat array of all that it measures.
// The measurements in gpu_lorentz/measures/ give the shapes.
struct Offsets {
  Int flow, history, last_modes, filters, moments, past_moments, held_energy, own_start;
  Int entropy_moments, correlations, spectra, displacements, start_powers, map;
  Int probed, spreading, entries, visitors, crossings, residence_excess;
  Int tangents, tangent_times, growth;
  Int formula_map;
  Int thermostat;
  Int contents, slab_totals, slab_products, inflows, past_inflows, window_powers;
  Int edges, edge_size, frames, frame_size;
  Int samples, collisions, pinned, gas, discs, transport, baths;              // within a frame
  Int particle_formulas, disc_formulas, content_changes, thermostat_entropy;  // and so are these
};

// The parameters of one point of a sweep.
struct Point {
  Int seed, stream;
  Int columns, rows, species, slabs;
  double spacing, pitch, per_spacing, per_pitch, per_rows, length;
  double overhang[2];  // how much further than half a pitch each wall is from its end column
  double height;
  double side_margin[2];  // how far each side wall is from the lowest or highest site; 0 without
  double largest_radius;
  double common_radius;  // the radius of all discs, or 0 if they differ
  double electric, magnetic;
  double mass[kMaxSpecies];
  Wall walls[kMaxWalls];
  Int terminals;  // the ends, any side walls, and last any thermostat
  Int has_thermostat;
  double emission_rate;
  double source_share[kMaxWalls * kMaxSpecies];  // cumulative, by wall and species
  Start start;
  Int warmup_steps, steps, frame_steps, window_steps, log_from;
  Int stop_step;       // a launch takes no replica beyond this many steps
  Int holds_energy;    // whether to undo the energy drift of single precision
  Int step_allowance;  // a number of events that hardly any step exceeds
  double warmup_step, step;
  Offsets at;
  Histogram vx, speed, spin, energy, number, entropy;
  Int map_cells[2];  // along x and y; 0 without a map
  Int lags, octaves, modes, frequencies;
  Int keeps_powers;  // whether to note the sums of powers of the particles' first energies
  Int mode[kMaxModes];
  Int segment_steps[kMaxFrequencies];
  Int probes;  // equal parts of a step at which displacements are sampled; 0 if they are not
  Int follows_stays;
  Histogram free_path, residence_time;
  Int exponents, tangent_rows;
  Int follows_contents;
  Int window_octaves;  // of the cumulants' windows; 0 without cumulants
  Int padded_slabs;    // the length of a row of the slabs' products; 0 without covariances
  Int particle_formulas, disc_formulas;  // how many of each; their operations come in this order
  Int first_disc_operation;
  double numbers[kMostOperations];  // for each kNumber or kWholePower
  short operations[kMostOperations];
};

}  // namespace lorentz
