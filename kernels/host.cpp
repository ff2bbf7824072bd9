// The host entry point. Every thread calls it with the same arguments, and they share the rows.
#include "host/scheduler.h"

using lorentz::Int;

extern "C" __attribute__((visibility("default"))) void advance(
    const lorentz::Point* points, lorentz::Replica* replicas, lorentz::Particle* particles,
    lorentz::Disc* discs, const double* radii, lorentz::Key* queues, double* tallies,
    lorentz::Event* logs, Int size, Int particle_stride, Int disc_stride, Int radius_stride,
    Int queue_stride, Int tally_stride, Int log_stride, Int budget, Int* cursor, Int threads) {
  const lorentz::Batch batch{points,       replicas,        particles,   discs,
                             radii,        queues,          tallies,     logs,
                             size,         particle_stride, disc_stride, radius_stride,
                             queue_stride, tally_stride,    log_stride};
  // Only a replica on its own keeps a log.
  const Int lanes = log_stride > 0 ? 0 : (size + threads - 1) / threads;
  lorentz::Scheduler(batch, cursor, lorentz::bounded_budget(budget)).run(lanes);
}
