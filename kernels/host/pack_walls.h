// What `resolve_wall` does for one replica, for the routine flights of a whole pack.
#pragma once
#include "../engine/events.h"
#include "lanes.h"

namespace lorentz {

template <class Real>
class PackWalls {
  using Integer = IntOf<Real>;

 public:
  void set_point(int lane, const Point& point) {
    const bool needs_new_ends = hooks_new_ends(point);
    const bool stops_hops = has_wall_events(point) && !needs_new_ends;
    set_bit(stopping_lanes_, lane, stops_hops);
    set_bit(settling_lanes_, lane, has_wall_events(point) && needs_new_ends);
    for (int side = 0; side < kWalls; ++side) {
      const int goal = kFlight != kLattice || stops_hops ? goal_at_wall(point, side) : kDisc;
      set_lane(goals_[side], lane, IntOf<Scalar>{goal});
    }
  }

  // The final Goal of a march.
  [[nodiscard]] HOST_DEVICE Integer final_goal(Integer goal) const {
    Integer final = goal;
    repeat<kWalls>([&](int side) LAMBDA_INLINE {
      final = select(goal > kWaypoint + side, goals_[side], final);
    });
    return final;
  }

  // Whether any of these hops beyond the channel has to be stopped now.
  [[nodiscard]] HOST_DEVICE bool stop_any(MaskOf<Real> is_beyond) const {
    return (lanes_where(is_beyond) & stopping_lanes_) != 0;
  }

  // Stops those hops at their walls, and returns the Goal of each lane's hop.
  HOST_DEVICE Integer stop_hops(const Lattice<Real>& lattice, MaskOf<Real> is_beyond,
                                ParticleState<Real>& state) const {
    ParticleState<Real> stopped = state;
    const MaskOf<Real> is_right = stop_at_wall(lattice, stopped);
    const Integer goal = only_if(is_beyond, select(is_right, goals_[1], goals_[0]));
    state = select_state(goal > kDisc, stopped, state);
    return goal;
  }

  // A bit for each lane whose flight is left to `settle_flight`: an orbit that may drift freely, or
  // a hop whose new end has to be reported.
  [[nodiscard]] HOST_DEVICE unsigned unsettled_lanes(const FlightParams<Real>& params, Integer site,
                                                     const Integer& goal) const {
    if (kFlight == kCurved) return lanes_where(needs_settling(params, goal) && goal < kLeftWall);
    if (kFlight != kLattice || !kHooksFlights) return 0;
    return lanes_where(is_beyond_walls(site, params.sites)) & settling_lanes_;
  }

 private:
  // Of a flight that ends at each wall. They are kDisc where a hop is left as it is.
  Integer goals_[kWalls]{};
  unsigned stopping_lanes_ = 0, settling_lanes_ = 0;
};

}  // namespace lorentz
