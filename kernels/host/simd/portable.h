// Any processor. Compilers turn these loops into vector instructions where there are some.
#pragma once
#include "vector_mask.h"

namespace lorentz {

template <class Result, class Function>
HOST_DEVICE Result each_lane(Function function) {
  Result result{};
  for (int lane = 0; lane < kLanes; ++lane) result.all[lane] = function(lane);
  return result;
}

HOST_DEVICE RealLanes select(MaskLanes mask, RealLanes yes, RealLanes no) {
  return RealVector((mask.all & to_bits(yes).all) | (~mask.all & to_bits(no).all));
}
HOST_DEVICE RealLanes lesser(RealLanes a, RealLanes b) { return select(a < b, a, b); }
HOST_DEVICE RealLanes greater(RealLanes a, RealLanes b) { return select(b < a, a, b); }
HOST_DEVICE RealLanes root(RealLanes a) {
  return each_lane<RealLanes>([&](int lane) { return root(a.all[lane]); });
}
HOST_DEVICE RealLanes fused(RealLanes a, RealLanes b, RealLanes c) {
  return each_lane<RealLanes>(
      [&](int lane) { return fused(a.all[lane], b.all[lane], c.all[lane]); });
}
HOST_DEVICE IntLanes word_product(IntLanes a, IntLanes b) {
  return each_lane<IntLanes>([&](int lane) { return word_product(a.all[lane], b.all[lane]); });
}

// A bit for each lane.
HOST_DEVICE unsigned lanes_where(MaskLanes mask) {
  unsigned lanes = 0;
  for (int lane = 0; lane < kLanes; ++lane) lanes |= mask.all[lane] & (1U << lane);
  return lanes;
}

// Two neighbouring 8-byte fields, from one record to a lane.
template <std::size_t kOffset, class Records>
HOST_DEVICE Vec2<RealLanes> gather_pair(const Records& records) {
  Vec2<RealLanes> pair{};
  for (int lane = 0; lane < kLanes; ++lane) {
    Vec2<double> fields{};
    __builtin_memcpy(&fields, fields_of<kOffset>(records[lane]), sizeof fields);
    set_lane(pair, lane, fields);
  }
  return pair;
}

template <std::size_t kOffset, class Records>
HOST_DEVICE void scatter_pair(const Records& records, RealLanes first, RealLanes second) {
  for (int lane = 0; lane < kLanes; ++lane) {
    const Vec2<double> fields{lane_of(first, lane), lane_of(second, lane)};
    __builtin_memcpy(fields_of<kOffset>(records[lane]), &fields, sizeof fields);
  }
}

// Lane i of the result is the least lane of packs[i].
HOST_DEVICE RealLanes least_lane_of_each(const RealLanes (&packs)[kLanes]) {
  return each_lane<RealLanes>([&](int lane) { return least_lane(packs[lane]); });
}

}  // namespace lorentz
