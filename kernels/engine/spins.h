// The discs' spins and inertias, as the event loop of advance.h reads and writes them.
#pragma once
#include "../replica/channel.h"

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

  // Copies the spins from shared memory back to the discs' records, if they were held there.
  HOST_DEVICE void write_back(const Channel& channel) const {
    if (shift_ != 0) return;
    Disc* const discs = channel.discs;
    const auto count = static_cast<int>(discs_of(*channel.point));
    for (int index = 0; index < count; ++index) discs[index].spin = spins_[index];
  }

 private:
  Field* spins_;
  int shift_;              // 1 in the records, where every second field is a spin; else 0
  Field common_eta_ = -1;  // the eta of all discs, or negative if each record must be read
};

}  // namespace lorentz
