// Everything that Python and the kernel share. This is the one declaration of the layout:
// gpu_lorentz/native/layout.py reads it, so keep to plain fields without padding. Checkpoints store
// the records of replicas, particles, discs and tracers as they are: a change needs a new format
// version.
#pragma once
#include "platform.h"

namespace lorentz {

constexpr Int kMaxSpecies = 8;
constexpr Int kMaxModes = 16;
constexpr Int kMaxFrequencies = 64;
constexpr Int kCyclesPerSegment = 4;
constexpr Int kLagsPerOctave = 4;
constexpr Int kRecentSteps = 4;          // whose ends are the origins of a tracer's short lags
constexpr Int kTracerOctaves = 20;       // of its long lags
constexpr Int kStayBins = 96;            // four to an octave
constexpr Int kGrowthBins = 64;          // two to an octave
constexpr Int kTangentBlock = 8;         // vectors that lie side by side
constexpr Int kLargestPinnedRadius = 8;  // in lattice spacings
constexpr Int kLargestBlock = 512;       // threads, of which each then has 128 registers
constexpr Int kChannelBytes = 80;        // of shared memory that each replica takes in any case

enum WallKind : Int { kReservoir, kThermal, kMirror, kPeriodic };
enum StartKind : Int { kMaxwell, kUnpinned };
enum Purpose : Int { kForCount, kForParticles, kForDiscs, kForEmission, kForWalls };
enum Phase : Int { kUnborn, kBetweenSteps, kWithinStep };
enum Status : Int { kHealthy, kFull, kImpossible, kStalled, kCollapsed };
enum EventKind : Int { kPresent, kSpinning, kEntry, kCollision, kRebound, kExit };

// Where a flight ends. Those from kLeftExit on need no event.
enum Goal : int { kDisc, kWaypoint, kLeftWall, kRightWall, kLeftExit, kRightExit, kPinned };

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
  double spin, eta;
};

struct alignas(16) SingleParticle {
  float x, y, vx, vy, time;
  int site;
  short goal, species;
  int serial;  // its low 32 bits
};

struct alignas(8) SingleDisc {
  float spin, eta;
};

// What `measure.tracers` keeps of a particle, in a slot beside its own.
struct Tracer {
  double x, y;     // of its site, as if no edge of the channel were periodic
  double flown;    // from its last disc to the end of its current flight
  double entered;  // counted from the end of the warm-up
  Int side;        // that it came in through
};

// Where a tracer in a closed channel has been; see measure/spreading.h.
struct Past {
  double places[2 * kRecentSteps], velocities[2 * kRecentSteps];  // all x, then all y
  double origins[2 * kTracerOctaves];
};

struct Replica {
  Int point;  // row in the batch's table of points
  Int index;
  Int step;  // steps finished, warm-up included
  Int count;
  Int phase, status;
  Int emissions, wall_draws, serials, logged;  // how many so far
  Int events;                                  // in this step, up to the last pause
  double next_emission;
  double entropy;     // produced in the current window
  double collisions;  // in this step
  double carried[4];  // in this step
};

struct Event {
  double time, x, y, vx, vy, spin;
  Int kind, serial, species, disc;
};

struct Wall {
  Int kind;
  double temperature;
  double alpha;  // 0 where every arrival is absorbed
  double mu_over_t[kMaxSpecies];
};

struct Start {
  Int kind;
  Int is_poisson;  // `particles` holds means, not counts
  double particles[kMaxSpecies];
  double left_weight[kMaxSpecies], right_weight[kMaxSpecies];  // of a linear density profile
  double tilt;                                                 // of an exponential one
  double left_temperature, right_temperature;
  double energy;         // imposed exactly, unless 0
  double heat_capacity;  // of the motion. Unless 0, `energy` includes the electric potential.
  Int is_own;            // whether each replica has an OwnStart among its tallies
  Int keeps_powers;      // whether to note the sums of powers of the particles' first energies
};

// What follows from the radii that one replica has drawn. The last two take the place of Start's.
struct OwnStart {
  double area_share;  // its free area over the mean one
  double energy, heat_capacity;
};

// `bins` equal bins from `low`, between one for what is below and one for what is above.
struct Histogram {
  Int offset, bins;
  double low, per_width;
};

// Offsets into a replica's tallies; gpu_lorentz/plan/tallies.py gives the shapes.
struct Offsets {
  Int flow, history, last_modes, filters, moments, past_moments, held_energy, own_start;
  Int entropy_moments, correlations, spectra, displacements, start_powers, map;
  Int probed, spreading, entries, visitors, crossings, residence_excess;
  Int tangents, tangent_times, growth;
  Int edges, edge_size, frames, frame_size;
  Int samples, collisions, pinned, gas, discs, transport, baths;  // within a frame
};

// The parameters of one point of a sweep.
struct Point {
  Int seed, stream;
  Int columns, rows, species, slabs;
  double spacing, pitch, per_spacing, per_pitch, per_rows, length;
  double overhang[2];  // how much further than half a pitch each wall is from its end column
  double largest_radius;
  double common_radius;  // what the whole table of radii holds; 0 if it holds several
  double electric, magnetic;
  double mass[kMaxSpecies];
  Wall walls[2];
  double emission_rate;
  double source_share[2 * kMaxSpecies];  // cumulative, over (wall, species)
  Start start;
  Int warmup_steps, steps, frame_steps, window_steps, log_from;
  Int horizon;         // a launch takes no replica beyond this many steps
  Int holds_energy;    // against the rounding of single precision
  Int step_allowance;  // events that hardly any step exceeds
  double warmup_step, step;
  Offsets at;
  Histogram vx, speed, spin, energy, number, entropy;
  Int map_cells[2];  // along x and y; 0 without a map
  Int lags, octaves, modes, frequencies;
  Int mode[kMaxModes];
  Int segment_steps[kMaxFrequencies];
  Int probes;  // marks in a step, at which displacements are taken; 0 without those
  Int follows_stays;
  Histogram free_path, residence_time;
  Int exponents, tangent_rows;
};

}  // namespace lorentz
