// The GPU entry point: one thread advances one replica, and then its next one if there are more
// replicas than threads. gpu_lorentz/backends/cuda/shapes.py chooses how they are laid out.
#include "engine/advance.h"

using lorentz::Int;

// Only the first `lanes` threads of each warp work. Each has `near_bytes` of shared ("near")
// memory, which holds its Channel, the first `near_nodes` nodes of its event queue, and
// `near_spins` spins. `budget` is about how many events each replica may do in this launch.
extern "C" __global__ void __launch_bounds__(lorentz::kLargestBlock, 1)
    advance(const lorentz::Point* points, lorentz::Replica* replicas, lorentz::Particle* particles,
            lorentz::Disc* discs, const double* radii, lorentz::Key* queues, double* tallies,
            lorentz::Event* logs, double* tracers, Int size, Int particle_stride, Int disc_stride,
            Int radius_stride, Int queue_stride, Int tally_stride, Int log_stride,
            Int tracer_stride, int lanes, int near_bytes, int near_nodes, int near_spins,
            Int budget) {
  using namespace lorentz;
  const auto lane = static_cast<int>(threadIdx.x % kWarp);
  const auto warp = static_cast<int>(threadIdx.x / kWarp);
  if (lane >= lanes) return;

  // The Channel lies in shared memory, since its pointers would crowd the event loop's registers.
  static_assert(sizeof(Channel) <= kChannelBytes);
  extern __shared__ __align__(16) char shared[];
  char* const own = shared + static_cast<unsigned>((warp * lanes + lane) * near_bytes);
  Channel& channel = *reinterpret_cast<Channel*>(own);
  Key* const keys = reinterpret_cast<Key*>(own + kChannelBytes);
  Field* const spins = near_spins > 0 ? reinterpret_cast<Field*>(keys + near_nodes) : nullptr;

  // Consecutive warps of replicas go to different blocks, so a last, short round is spread evenly.
  const Batch batch{points,          replicas,     particles,     discs,        radii,
                    queues,          tallies,      logs,          tracers,      size,
                    particle_stride, disc_stride,  radius_stride, queue_stride, tally_stride,
                    log_stride,      tracer_stride};
  const auto blocks = static_cast<int>(gridDim.x);
  const int at_once = blocks * static_cast<int>(blockDim.x / kWarp) * lanes;
  for (int row = (warp * blocks + static_cast<int>(blockIdx.x)) * lanes + lane; row < size;
       row += at_once) {
    channel = channel_of(batch, row);
    advance_alone<Scalar>(channel, {keys, near_nodes, spins}, bounded_budget(budget));
  }
}
