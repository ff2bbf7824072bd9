// The GPU entry point for teams: each block of threads advances one replica.
// gpu_lorentz/backends/cuda/shapes.py chooses its size, and what it keeps in shared memory.
#include "rounds/advance.h"

namespace lorentz {
namespace {

constexpr int kMostThreads = Team::kIsOneWarp ? kWarp : kLargestBlock;
constexpr int kLeastTeams = Team::kIsOneWarp ? kMostWarpTeams : 1;

// Copies records of a whole number of words, a word to a thread.
template <class Record>
HOST_DEVICE void copy_records(Record* to, const Record* from, Int count) {
  const auto words = static_cast<int>(count * (sizeof(Record) / sizeof(Int)));
  for (int word = Team::rank(); word < words; word += Team::size()) {
    reinterpret_cast<Int*>(to)[word] = reinterpret_cast<const Int*>(from)[word];
  }
}

// Copies what a launch changes, wherever the two channels keep it in different places.
HOST_DEVICE void copy_state(const Channel& to, const Channel& from) {
  Team::sync();
  copy_records(to.replica, from.replica, 1);
  if (to.particles != from.particles) {
    copy_records(to.particles, from.particles, from.replica->count);
    copy_records(to.discs, from.discs, discs_of(*from.point));
  }
  Team::sync();
}

}  // namespace
}  // namespace lorentz

using lorentz::Int;

// After the team's scratch space, shared ("near") memory holds the replica's record. Then come
// `near_keys` keys, unless that is 0, and the particles and discs, unless `holds_state` is.
extern "C" __global__ void __launch_bounds__(lorentz::kMostThreads, lorentz::kLeastTeams)
    advance(const lorentz::Point* points, lorentz::Replica* replicas, lorentz::Particle* particles,
            lorentz::Disc* discs, const double* radii, lorentz::Key* queues, double* tallies,
            lorentz::Event* logs, double* tracers, Int size, Int particle_stride, Int disc_stride,
            Int radius_stride, Int queue_stride, Int tally_stride, Int log_stride,
            Int tracer_stride, int near_keys, int holds_state, Int budget) {
  using namespace lorentz;
  const Batch batch{points,          replicas,     particles,     discs,        radii,
                    queues,          tallies,      logs,          tracers,      size,
                    particle_stride, disc_stride,  radius_stride, queue_stride, tally_stride,
                    log_stride,      tracer_stride};
  const Channel far = channel_of(batch, blockIdx.x);
  Channel channel = far;
  static_assert(sizeof(Replica) % 16 == 0);
  channel.replica = reinterpret_cast<Replica*>(Scratch<Team>::end());
  Key* const keys = reinterpret_cast<Key*>(channel.replica + 1);
  if (holds_state != 0) {
    channel.particles = reinterpret_cast<Particle*>(keys + near_keys);
    channel.discs = reinterpret_cast<Disc*>(channel.particles + particle_stride);
  }
  Team::prepare();
  copy_state(channel, far);
  advance_together(channel, near_keys > 0 ? keys : far.queue, bounded_budget(budget));
  copy_state(far, channel);
}
