// Time integrals of the total currents.
//
// A flight is booked from the centre of the disc that it leaves to the centre of the one that it
// reaches. That counts what the discs carry between their contact points at no extra cost.
// Each snapshot takes back the part of the bookings that has not yet been flown.
#pragma once
#include "../core/vec2.h"

namespace lorentz {

// A flow is a current integrated over time: the integrals of v dt and of E v dt, for energy E.
template <class Real>
struct Flow {
  Vec2<Real> particles, energy;
};

template <class Real>
HOST_DEVICE Flow<Real> operator+(const Flow<Real>& a, const Flow<Real>& b) {
  return {a.particles + b.particles, a.energy + b.energy};
}

template <class Real>
HOST_DEVICE Flow<Real> operator-(const Flow<Real>& a, const Flow<Real>& b) {
  return {a.particles - b.particles, a.energy - b.energy};
}

template <class Real>
HOST_DEVICE Flow<Real> flow_if(MaskOf<Real> condition, const Flow<Real>& flow) {
  return {{only_if(condition, flow.particles.x), only_if(condition, flow.particles.y)},
          {only_if(condition, flow.energy.x), only_if(condition, flow.energy.y)}};
}

// The flow of one particle of constant energy that moves by `shift`.
template <class Real>
HOST_DEVICE Flow<Real> moved(Real energy, Vec2<Real> shift) {
  return {shift, energy * shift};
}

// The same under a force along x; `area` is the integral of (x - x0) dy along the path.
template <class Real>
HOST_DEVICE Flow<Real> moved_under(Real force, Real energy, Vec2<Real> shift, Real area) {
  return {shift, {(energy + 0.5 * force * shift.x) * shift.x, energy * shift.y + force * area}};
}

template <class Real>
HOST_DEVICE Flow<WideOf<Real>> widened(const Flow<Real>& flow, int part = 0) {
  return {widened(flow.particles, part), widened(flow.energy, part)};
}

template <class Real>
HOST_DEVICE Flow<double> lane_of(const Flow<Real>& flow, int lane) {
  return {widened(lane_of(flow.particles, lane)), widened(lane_of(flow.energy, lane))};
}

// The flows of many flights, added up in float64.
template <class Real>
struct FlowSum {
  Flow<WideOf<Real>> parts[kParts<Real>];
};

template <class Real>
HOST_DEVICE void carry(Flow<Real>& total, const Flow<Real>& more) {
  total = total + more;
}

// Adds moved(energy, shift), with one rounding less.
template <class Real>
HOST_DEVICE void carry(Flow<Real>& total, Real energy, Vec2<Real> shift) {
  total = {total.particles + shift, along(total.energy, energy, shift)};
}

template <class Real, class... Amounts>
HOST_DEVICE void carry(FlowSum<Real>& total, const Amounts&... amounts) {
  repeat<kParts<Real>>([&](int part)
                           LAMBDA_INLINE { carry(total.parts[part], widened(amounts, part)...); });
}

HOST_DEVICE Flow<double> load_flow(const double* from) {
  return {{from[0], from[1]}, {from[2], from[3]}};
}

HOST_DEVICE void store_flow(double* to, const Flow<double>& flow) {
  to[0] = flow.particles.x;
  to[1] = flow.particles.y;
  to[2] = flow.energy.x;
  to[3] = flow.energy.y;
}

HOST_DEVICE void add_flow(double* to, const Flow<double>& flow) {
  store_flow(to, load_flow(to) + flow);
}

}  // namespace lorentz
