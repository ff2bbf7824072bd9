// The linearised motion: what a flight and a contact do to an infinitely small deviation from them.
#pragma once
#include "arc.h"
#include "collision.h"

namespace lorentz {

// The difference between a neighbouring trajectory and the actual one at the same time, for one
// particle and the disc that it is about to hit.
struct Deviation {
  Vec2<double> position, velocity;
  double spin;
};

// The linear map that a free flight applies to a deviation. The fields are uniform, so a deviation
// flies as a particle does in the magnetic field alone.
class FlightMap {
 public:
  HOST_DEVICE FlightMap(FlightParams<double> params, double time) : shift_{time, 0}, turn_{1, 0} {
    if (kFlight != kCurved) return;
    params.acceleration = 0;
    const Arc<double> path = arc<false>(params, turn_, time, stumpff(params.cyclotron * time));
    shift_ = path.shift;
    turn_ = path.velocity;
  }

  HOST_DEVICE Deviation operator()(const Deviation& before) const {
    return {before.position + times(shift_, before.velocity), times(turn_, before.velocity),
            before.spin};
  }

 private:
  // The product of two vectors, taken as complex numbers.
  HOST_DEVICE static Vec2<double> times(Vec2<double> a, Vec2<double> b) {
    return along(a.x * b, -a.y, turned_clockwise(b));
  }

  Vec2<double> shift_, turn_;  // displacement and final velocity, for the initial velocity (1, 0)
};

// A collision with a disc. A mirror is the same with no curvature and an eta of 0.
struct Contact {
  Vec2<double> normal;
  double curvature, eta;
  Vec2<double> before, after;  // the particle's velocity
};

// Maps a deviation from just before a contact to just after it. The neighbouring path meets the
// surface after a `delay`, at a place where the normal has `turned` by a small angle. In the frame
// of that normal, the collision's rule is linear, and so applies to deviations unchanged.
HOST_DEVICE Deviation across(const FlightParams<double>& params, const Contact& contact,
                             const Deviation& deviation) {
  const Vec2<double> normal = contact.normal;
  const Vec2<double> tangent{-normal.y, normal.x};
  const double approach = departure_speed(params, contact.before, dot(normal, contact.before));
  const double delay = dot(normal, deviation.position) / approach;
  const Vec2<double> place = along(deviation.position, delay, contact.before);
  const double turned = contact.curvature * dot(tangent, place);

  const Vec2<double> arriving =
      along(along(deviation.velocity, delay, acceleration_of(params, contact.before)), turned,
            turned_clockwise(contact.before));
  const double kick = 2 * (dot(tangent, arriving) - deviation.spin) / (params.mass + contact.eta);
  const Vec2<double> leaving =
      along(along(arriving, -2 * dot(normal, arriving), normal), -contact.eta * kick, tangent);
  return {along(place, -delay, contact.after),
          along(along(leaving, -turned, turned_clockwise(contact.after)), -delay,
                acceleration_of(params, contact.after)),
          deviation.spin + params.mass * kick};
}

}  // namespace lorentz
