// A replica's thermostat. Each disc adds up its own heat, and the step's end books that.
#pragma once
#include "../measure/exchanges.h"
#include "../physics/thermostat.h"

namespace lorentz {

HOST_DEVICE bool has_thermostat(const Point& point) {
  return kMoreTerminals && point.has_thermostat != 0;
}

// The records of all discs.
HOST_DEVICE Thermostat* thermostat_of(const Channel& channel) {
  return reinterpret_cast<Thermostat*>(channel.tallies + channel.point->at.thermostat);
}

// The draw for a collision on this disc, which comes after so many others that are not yet counted.
HOST_DEVICE NewSpin<double> draw_spin(const Channel& channel, int disc, int uncounted = 0) {
  const Thermostat& own = thermostat_of(channel)[disc];
  NewSpin<double> drawn{};
  if (own.coupling == 0) return drawn;
  repeat<kDrawStages>([&](int stage) LAMBDA_INLINE {
    do_draw_stage<double>(stage, stream_of(channel), disc, own.hits + uncounted, own.spread,
                          own.coupling, drawn);
  });
  return drawn;
}

HOST_DEVICE void count_hit(const Channel& channel, int disc, double heat) {
  Thermostat& own = thermostat_of(channel)[disc];
  own.hits += 1;
  own.heat += heat;
}

// The spin that the next collision on this disc meets.
HOST_DEVICE double thermostatted(const Channel& channel, int disc, double eta, double spin) {
  count_hit(channel, disc, renew_spin(draw_spin(channel, disc), eta, spin));
  return spin;
}

// Takes the step's heat from a column's records. Returns it, and its entropy.
HOST_DEVICE Vec2<double> collect_heat(const Channel& channel, int column) {
  const auto rows = static_cast<int>(rows_of(*channel.point));
  Vec2<double> taken{};
  NOT_UNROLLED for (int disc = rows * column; disc < rows * (column + 1); ++disc) {
    Thermostat& own = thermostat_of(channel)[disc];
    if (own.coupling == 0) continue;
    const double temperature = own.spread * own.spread * channel.discs[disc].eta;
    taken = taken + Vec2<double>{own.heat, own.heat / temperature};
    own.heat = 0;
  }
  return taken;
}

OUT_OF_LINE void book_thermostat(const Channel& channel, double* frame) {
  const Point& point = *channel.point;
  OrderedSum<Flow<double>> sum;
  share_out(point.columns, [&](int threads, bool has_one, int column) LAMBDA_INLINE {
    const Vec2<double> taken = has_one ? collect_heat(channel, column) : Vec2<double>{};
    sum.add(threads, {taken, {}});
    on_column_heat(channel, frame, has_one, column, taken.x);
  });
  const Vec2<double> taken = sum.total().particles;
  once([&]() LAMBDA_INLINE { BathBooks(channel, frame).book_thermostat(taken.x, taken.y); });
}

}  // namespace lorentz
