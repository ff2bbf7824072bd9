// What `on_flight` does for one replica, for the routine events of a whole pack.
//
// Binning a free path at once would lengthen the event loop's chain of waits. So the paths that end
// are only written down, and counted a few dozen rounds at a time.
#pragma once
#include "../measure/hooks.h"
#include "transpose.h"

namespace lorentz {

// A flight of each lane, between the stage that plans it and the one that books it.
template <class Real>
struct PlannedFlights {
  LanePointers<Real> tracers;
  SpilledPairs<WideOf<Real>> shifts[kParts<Real>];
  Spilled<Real> lengths;
  unsigned from_discs;
};

template <class Real>
class PackHooks {
 public:
  void vacate(int lane) {
    set_bit(displacing_lanes_, lane, false);
    set_bit(free_path_lanes_, lane, false);
    set_histogram(lane, {}, nullptr);
  }

  // Sets a lane up for a new step. Its earlier free paths must have been counted.
  void take_up_step(int lane, const Channel& channel) {
    const Point& point = *channel.point;
    rows_.set(lane, channel.tracers);
    set_bit(displacing_lanes_, lane, follows_displacements(point));
    set_bit(free_path_lanes_, lane, follows_free_paths(point));
    const bool counts = follows_free_paths(point) && measured_steps(channel) >= 0;
    set_histogram(lane, point.free_path,
                  counts ? channel.tallies + point.free_path.offset : nullptr);
  }

  void put_down_step() { count_free_paths(); }

  // Prepares each lane's shift and path length for `book`. The flights begin with `velocity`.
  HOST_DEVICE void plan(PlannedFlights<Real>& flights, const FlightParams<Real>& params,
                        IntOf<Real> slots, IntOf<Real> species, MaskOf<Real> from_discs,
                        Vec2<Real> shift, Vec2<Real> velocity, Real duration) {
    if ((displacing_lanes_ | free_path_lanes_) == 0) return;
    static_assert(sizeof(Tracer) == 32 + 8);
    flights.tracers.point_into(rows_, (slots << 5) + (slots << 3));
    repeat<kParts<Real>>([&](int part) LAMBDA_INLINE {
      const Vec2<Wide> own = widened(shift, part);
      spill(interleaved(own.x, own.y, 0), flights.shifts[part].numbers);
      spill(interleaved(own.x, own.y, 1), flights.shifts[part].numbers + kWidth<Wide>);
    });
    if (free_path_lanes_ == 0) return;
    spill(path_length(params, velocity, duration), flights.lengths.lanes);
    flights.from_discs = lanes_where(from_discs);
    if (kMixture) species_[rounds_] = to_real(species);
  }

  // Books the flights of the `busy` lanes.
  HOST_DEVICE void book(const PlannedFlights<Real>& flights, unsigned busy) {
    const auto tracer = [&](int lane) LAMBDA_INLINE -> Tracer& {
      return *reinterpret_cast<Tracer*>(flights.tracers(lane));
    };
    each_of(displacing_lanes_ & busy, [&](int lane) LAMBDA_INLINE {
      add_shift(tracer(lane), flights.shifts[lane / kWidth<Wide>][lane % kWidth<Wide>]);
    });
    if (free_path_lanes_ == 0) return;
    double* const ended = ended_[rounds_];
    for (int lane = 0; lane < kLanes; ++lane) ended[lane] = kNoFreePath;
    each_of(free_path_lanes_ & busy, [&](int lane) LAMBDA_INLINE {
      const bool from_disc = kFlight == kLattice || (flights.from_discs >> lane & 1) != 0;
      ended[lane] = add_path(tracer(lane), from_disc, widened(flights.lengths[lane]));
    });
    if (++rounds_ == kRounds) count_free_paths();
  }

  // Bins the free paths that have been written down, as `count_in` does. Those that are not to be
  // counted go to a spare bin.
  OUT_OF_LINE void count_free_paths() {
    Int places[kRounds * kLanes];
    const Pack<Int> spare = reinterpret_cast<Int>(&spare_count_);
    for (int round = 0; round < rounds_; ++round) {
      repeat<kParts<Real>>([&](int part) LAMBDA_INLINE {
        const Bins& own = bins_[part];
        const int first = part * kWidth<Wide>;
        Wide path;
        load_lanes(ended_[round] + first, path);
        const Wide place = lesser(greater(path, Wide(0.0)) * own.per_width + 1.0, own.bins + 1.0);
        Wide bin = nearest(place);
        bin = bin - only_if(bin > place, Wide(1.0));
        if (kMixture) bin = fused(widened(species_[round], part), own.bins + 2.0, bin);
        const MaskOf<Wide> counts = !(path < 0.0) && 0 < own.address;
        store_lanes(&places[round * kLanes + first],
                    select(counts, own.address + (nearest_int(bin) << 3), spare));
      });
    }
    for (int n = 0; n < rounds_ * kLanes; ++n) {
      *reinterpret_cast<double*>(places[n]) += 1;  // NOLINT(*-no-int-to-ptr)
    }
    rounds_ = 0;
  }

 private:
  using Wide = WideOf<Real>;
  static constexpr int kLanes = kWidth<Real>;
  static constexpr int kRounds = 32;

  struct Bins {
    Wide per_width, bins;
    Pack<Int> address;  // 0 where nothing is counted
  };

  // Calls work(lane) for each bit set in `lanes`. The common case of all lanes is unrolled.
  template <class Work>
  HOST_DEVICE static void each_of(unsigned lanes, Work work) {
    if (lanes == ~0U >> (32 - kLanes)) return repeat<kLanes>(work);
    while (lanes != 0) work(take_highest(lanes));
  }

  void set_histogram(int lane, const Histogram& histogram, const double* counts) {
    Bins& own = bins_[lane / kWidth<Wide>];
    set_lane(own.per_width, lane % kWidth<Wide>, histogram.per_width);
    set_lane(own.bins, lane % kWidth<Wide>, to_real(histogram.bins));
    set_lane(own.address, lane % kWidth<Wide>, reinterpret_cast<Int>(counts));
  }

  LanePointers<Real> rows_{};
  Bins bins_[kParts<Real>]{};
  Real species_[kRounds]{};
  double ended_[kRounds][kLanes]{};
  int rounds_ = 0;
  unsigned displacing_lanes_ = 0, free_path_lanes_ = 0;
  double spare_count_ = 0;
};

}  // namespace lorentz
