// The team that this kernel is compiled for, and the ways in which a team takes turns.
#pragma once
#include "solo.h"
#ifdef LORENTZ_TEAM
#include "block.h"
#else
#define LORENTZ_TEAM Solo
#endif

namespace lorentz {

using Team = LORENTZ_TEAM;
using Front = Team::Front;

// Lets one thread do `work`, which then sees and is seen by all.
template <class Group = Team, class Work>
HOST_DEVICE void once(Work work) {
  Group::sync();
  if (Group::rank() == 0) work();
  Group::sync();
}

// The same for all threads of the team's Front.
template <class Work>
HOST_DEVICE void in_front(Work work) {
  Team::sync();
  if (Team::size() == Front::size() || Front::any(Team::rank() < Front::size())) work();
  Team::sync();
}

// Lets each thread that `has_work` do it. Those that work on the same `thing`, a number below
// `things`, take turns in order of rank. A sum then rounds as if one thread had done it all.
template <class Group = Team, class Work>
HOST_DEVICE void in_order(bool has_work, [[maybe_unused]] int thing, [[maybe_unused]] int things,
                          Work work) {
  if constexpr (Group::kIsSolo) {
    if (has_work) work();
  } else {
    const Line line = Group::line_up(has_work, thing, things);
    const int own = has_work ? line.ahead : -1;
    const int last = -Group::least(-own);
    NOT_UNROLLED for (int turn = 0; turn <= last; ++turn) {
      if (turn == own) work();
      Group::sync();
    }
  }
}

}  // namespace lorentz
