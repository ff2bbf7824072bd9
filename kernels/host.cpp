// The host entry point. Every thread calls it with the same arguments, and claims replicas through
// the shared `cursor` until none is left.
#include "host/bare_windows.h"
#include "host/scheduler.h"

#ifdef _WIN32
#define EXPORTED __declspec(dllexport)
#else
#define EXPORTED __attribute__((visibility("default")))
#endif

using lorentz::Int;

extern "C" EXPORTED void advance(const lorentz::Point* points, lorentz::Replica* replicas,
                                 lorentz::Particle* particles, lorentz::Disc* discs,
                                 const double* radii, lorentz::Key* queues, double* tallies,
                                 lorentz::Event* logs, double* tracers, Int size,
                                 Int particle_stride, Int disc_stride, Int radius_stride,
                                 Int queue_stride, Int tally_stride, Int log_stride,
                                 Int tracer_stride, Int budget, Int* cursor, Int threads) {
  const lorentz::Batch batch{
      points,        replicas,     particles,    discs,      radii,           queues,
      tallies,       logs,         tracers,      size,       particle_stride, disc_stride,
      radius_stride, queue_stride, tally_stride, log_stride, tracer_stride};
  const int events = lorentz::bounded_budget(budget);
  // SIMD lanes keep no log and report no single events, so those need one replica at a time.
  if (lorentz::kHooksEvents || log_stride > 0) {
    lorentz::run_without_lanes(batch, cursor, events);
  } else {
    lorentz::run_in_lanes(batch, cursor, events, (size + threads - 1) / threads);
  }
}
