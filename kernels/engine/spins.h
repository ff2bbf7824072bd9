// Where the event loop of a replica on its own finds the discs.
#pragma once
#include "channel.h"

namespace lorentz {

class SpinTable {
 public:
  // Copies the spins to `near`, a GPU's shared memory, unless that is null.
  HOST_DEVICE SpinTable(const Channel& channel, Field* near)
      : spins_(near != nullptr ? near : &channel.discs->spin), shift_(near != nullptr ? 0 : 1) {
    if (near == nullptr) return;
    const Disc* const discs = channel.discs;
    const auto count = static_cast<int>(discs_of(*channel.point));
    common_eta_ = discs[0].eta;
    for (int index = 0; index < count; ++index) {
      const Disc disc = discs[index];
      near[index] = disc.spin;
      if (disc.eta != common_eta_) common_eta_ = -1;
    }
  }

  [[nodiscard]] HOST_DEVICE Field& spin(int disc) const { return spins_[disc << shift_]; }

  [[nodiscard]] HOST_DEVICE Field eta(const Channel& channel, int disc) const {
    return to_bits(Scalar(common_eta_)) < 0 ? channel.discs[disc].eta : common_eta_;
  }

  // Brings the discs' records up to date.
  HOST_DEVICE void write_back(const Channel& channel) const {
    if (shift_ != 0) return;
    Disc* const discs = channel.discs;
    const auto count = static_cast<int>(discs_of(*channel.point));
    for (int index = 0; index < count; ++index) discs[index].spin = spins_[index];
  }

 private:
  Field* spins_;
  int shift_;              // among the records, every second field is a spin
  Field common_eta_ = -1;  // negative where the records have to be read
};

}  // namespace lorentz
