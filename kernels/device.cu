// The GPU entry point: one thread advances one replica.
#include "engine/advance.h"

using lorentz::Int;

constexpr int kLargestBlock = 128;

// Four blocks to a multiprocessor leave 128 registers a thread.
extern "C" __global__ void __launch_bounds__(kLargestBlock, 4)
    advance(const lorentz::Point* points, lorentz::Replica* replicas, lorentz::Particle* particles,
            lorentz::Disc* discs, double* queues, double* tallies, lorentz::Event* logs, Int size,
            Int particle_stride, Int disc_stride, Int queue_stride, Int tally_stride,
            Int log_stride, Int budget) {
  const Int row = static_cast<Int>(blockIdx.x) * blockDim.x + threadIdx.x;
  if (row >= size) return;
  const lorentz::Batch batch{points,       replicas,     particles, discs,           queues,
                             tallies,      logs,         size,      particle_stride, disc_stride,
                             queue_stride, tally_stride, log_stride};
  // In registers, these pointers would crowd out the event loop's own values.
  __shared__ lorentz::Channel channels[kLargestBlock];
  channels[threadIdx.x] = lorentz::channel_of(batch, row);
  lorentz::advance_alone<double>(channels[threadIdx.x], budget);
}
