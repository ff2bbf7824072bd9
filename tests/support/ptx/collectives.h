// The instructions at which threads wait for each other. The rules are stricter than a GPU's: all
// threads of a mask must wait at the very same instruction, and a warp's barrier must name it
// whole.

static u32 answer_for(const ThreadState& own, ThreadState* const* lanes) {
  if (own.wait == kShuffle) {
    if (!(own.mask >> own.source & 1)) fail(own.resume, "shuffle from outside the mask", own.mask);
    return lanes[own.source]->offered;
  }
  u32 answer = own.wait == kLeast ? own.offered : 0;
  for (u32 lane = 0; lane < kWarp; ++lane) {
    if (!(own.mask >> lane & 1)) continue;
    const u32 offered = lanes[lane]->offered;
    if (own.wait == kLeast) answer = std::min<s32>(answer, offered);
    if (own.wait != kLeast) answer += own.wait == kBallot ? offered << lane : offered;
  }
  return answer;
}

// Completes the collective that a lane waits at, if all of its mask are there. `lanes` holds null
// for those that have ended.
static bool complete_in_warp(ThreadState* const* lanes, u32 lane) {
  const ThreadState& first = *(current = lanes[lane]);
  const u32 mask = first.mask;
  if (!(mask >> lane & 1)) fail(first.resume, "the thread is not in its own mask", mask);
  if (first.wait == kWarpBarrier && mask != ~0U)
    fail(first.resume, "a barrier's mask is partial", mask);
  for (u32 other = 0; other < kWarp; ++other) {
    if (!(mask >> other & 1)) continue;
    const ThreadState* const state = lanes[other];
    if (!state || state->wait == kNothing || state->resume != first.resume) return false;
    if (state->mask != mask) fail(first.resume, "the threads name different masks", state->mask);
  }
  if (first.wait == kWarpBarrier) warp_met[first.index / kWarp] = ++now;
  const bool is_alike = first.wait != kShuffle;
  const u32 answer = answer_for(first, lanes);
  for (u32 other = 0; other < kWarp; ++other) {
    if (!(mask >> other & 1)) continue;
    current = lanes[other];
    current->answer = is_alike ? answer : answer_for(*current, lanes);
    current->wait = kNothing;
  }
  return true;
}

// Completes a block's barrier, once no thread can go on. The answer counts those that offer 1.
static void complete_in_block(const std::vector<ThreadState*>& threads, const ThreadState& first) {
  u32 count = 0;
  for (ThreadState* const thread : threads) {
    if (thread) current = thread;
    if (!thread || thread->wait != kBlockBarrier || thread->resume != first.resume) {
      fail(current->resume, "the thread waits for others that never come", current->mask);
    }
    count += thread->offered;
  }
  block_met = ++now;
  for (ThreadState* const thread : threads) thread->answer = count, thread->wait = kNothing;
}
