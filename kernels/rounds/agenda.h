// The event queue of a team: it hands the next events to the threads, in order.
//
// There is no tree. The team scans the keys for those in a window of time, which is cut into a part
// for each warp. A warp lists and sorts those of its part. The window follows the events, and its
// length adapts so that the lists are well filled. Only the speed depends on that.
#pragma once
#include "../replica/keys.h"
#include "../team/team.h"

namespace lorentz {

// A key cut to 32 bits, which a warp can reduce in one instruction. Those of due events keep their
// order, but may tie, and all the others come later.
HOST_DEVICE int coarse(double key) { return static_cast<int>(to_bits(key) >> 32) ^ 0x7fffffff; }
HOST_DEVICE int coarse(int key) { return key; }

HOST_DEVICE Key key_near(int coarse_key) {
  return static_cast<Key>(kSingle ? coarse_key : from_bits(Int{coarse_key ^ 0x7fffffff} << 32));
}

// The events of one round. Thread n has the n-th, and spare threads repeat the first.
struct Listing {
  int events;
  Key key;
};

class Agenda {
 public:
  // `keys` has room for a multiple of twice the team's size.
  HOST_DEVICE Agenda(Key* keys, Key length) : keys_(keys), length_(length) {}

  // Begins a step of the length `span`, once the keys of the `slots` particles are set.
  HOST_DEVICE void begin_step(int slots, Key span) {
    const int at_once = 2 * Team::size();
    for (slots_ = at_once; slots_ < slots;) slots_ += at_once;
    for (int slot = slots + Team::rank(); slot < slots_; slot += Team::size()) keys_[slot] = kNever;
    span_ = span;
    window_ = window_from(-span);
    Team::sync();
  }

  // Lists the next events: at least one, unless the step has none left.
  HOST_DEVICE Listing next() {
    Lists lists = fill_lists();
    const int lacking = lack_of(lists);
    // The safe window never overflows a single list. Several may need it halved a few times.
    for (bool is_safe = false; lists.longest == 0 || lists.longest > kWarp; is_safe = true) {
      Team::sync();
      if (lists.longest == 0 && !Front::any(window_.end < 0)) return {0, 0};
      window_ = is_safe ? first_half(window_) : safe_window();
      lists = fill_lists();
    }
    length_ = lesser(greater(length_ + length_ / 256 * lacking, span_ / (1 << 20)), span_);
    return {lists.total, sorted(lists)};
  }

  // Moves the window on, after all listed events before the coarse key `cutoff` are done.
  HOST_DEVICE void move_on(int cutoff) {
    window_ = window_from(lesser(key_near(cutoff), window_.end));
  }

 private:
  // The length that the longest list should have. Longer ones would overflow too often.
  static constexpr int kUsualLongest = Team::kIsOneWarp ? 22 : 26;

  // All keys before its end are listed. Its start only tells how to part them among the warps.
  struct Window {
    Key start, end;
  };

  // The lengths of the warps' lists.
  struct Lists {
    int own, earlier, longest, total;
  };

  [[nodiscard]] HOST_DEVICE Window window_from(Key start) const {
    return {start, lesser(start + length_, Key{0})};
  }

  HOST_DEVICE static Window first_half(Window window) {
    return {window.start, window.start + (window.end - window.start) / 2};
  }

  // A window that holds the next event, if one is due, and no two keys of one thread. No usual
  // window can part events at the same time, as after the start.
  [[nodiscard]] HOST_DEVICE Window safe_window() const {
    Key first = 0;
    Key second = 0;
    NOT_UNROLLED for (int slot = Team::rank(); slot < slots_; slot += Team::size()) {
      const Key key = lesser(keys_[slot], Key{0});
      second = lesser(second, greater(first, key));
      first = lesser(first, key);
    }
    return {Team::kIsOneWarp ? first : Team::least(first), Team::least(second)};
  }

  // By how many events the longest list falls short. One that the step's end cuts off does not.
  [[nodiscard]] HOST_DEVICE int lack_of(const Lists& lists) const {
    const int wanted = window_.end < 0 ? kUsualLongest : lesser(lists.longest, kWarp);
    return wanted - lesser(lists.longest, 2 * kWarp);
  }

  // Row 0 has the lists, one after the other. Row 1 gets the keys in order.
  HOST_DEVICE static Key* row(int number) { return Scratch<Team>::row<Key>(number); }

  // Calls work(pair) with this thread's keys, two at a time.
  template <class Work>
  HOST_DEVICE void scan(Work work) const {
    int first = 0;
    NOT_UNROLLED do {
      const Key* const own = keys_ + first + Team::rank();
      const Key pair[] = {own[0], own[Team::size()]};
      work(pair);
      first += 2 * Team::size();
    }
    while (first < slots_);
  }

  // Lists the keys in the window, as far as they fit, and fills the lists up with kNever.
  [[nodiscard]] HOST_DEVICE Lists fill_lists() const {
    const Lists lists = Team::kIsOneWarp ? fill_one_list() : fill_several_lists();
    if (Front::rank() >= lists.own) row(0)[Team::rank()] = kNever;
    Front::sync();
    return lists;
  }

  [[nodiscard]] HOST_DEVICE Lists fill_one_list() const {
    int listed = 0;
    scan([&](const Key* pair) {
      const unsigned due[] = {Front::ranks_where(pair[0] < window_.end),
                              Front::ranks_where(pair[1] < window_.end)};
      repeat<2>([&](int n) {
        const int place = listed + count_bits(due[n] & Front::ranks_before());
        // To write the other keys to a spare word is quicker than to leave them out.
        *(pair[n] < window_.end && place < kWarp ? row(0) + place : row(1) + Team::rank()) =
            pair[n];
        listed += count_bits(due[n]);
      });
    });
    return {listed, 0, listed, listed};
  }

  [[nodiscard]] HOST_DEVICE Lists fill_several_lists() const {
    const int warps = Team::size() / kWarp;
    int* const lengths = Scratch<Team>::counters();
    if (Team::rank() < warps) lengths[Team::rank()] = 0;
    const double per_part = warps / static_cast<double>(window_.end - window_.start);
    Team::sync();
    scan([&](const Key* pair) {
      repeat<2>([&](int n) {
        if (!(pair[n] < window_.end)) return;
        const double part = static_cast<double>(pair[n] - window_.start) * per_part;
        const int warp = part > 0 ? static_cast<int>(lesser(part, warps - 1.0)) : 0;
        const int place = atomicAdd(lengths + warp, 1);
        if (place < kWarp) row(0)[kWarp * warp + place] = pair[n];
      });
    });
    Team::sync();
    const int warp = Team::rank() / kWarp;
    const int each = Front::rank() < warps ? lengths[Front::rank()] : 0;
    return {lengths[warp], Front::sum(only_if(Front::rank() < warp, each)), -Front::least(-each),
            Front::sum(each)};
  }

  // The key of this thread's event. No two keys are equal, so a key's place in its list is the
  // number of lesser ones.
  HOST_DEVICE static Key sorted(const Lists& lists) {
    const Key* const list = aligned(row(0) + (Team::rank() - Front::rank()));
    const Key key = list[Front::rank()];
    int place = lists.earlier;
    repeat<kWarp>([&](int n) { place += static_cast<int>(list[n] < key); });
    const bool is_listed = Front::rank() < lists.own;
    if (Team::kIsOneWarp || is_listed) row(1)[is_listed ? place : Team::rank()] = key;
    Team::sync();
    return row(1)[Team::rank() < lists.total ? Team::rank() : 0];
  }

  Key* keys_;
  int slots_ = 0;
  Key span_ = 0;
  Key length_;  // of a usual window
  Window window_{};
};

}  // namespace lorentz
