// Runs a kernel's threads in hostile orders. Each goes on alone for as long as it can, to its next
// collective, and the order of lanes and of warps changes every time.

// Visits 0 to 31 in an order that depends on a running seed.
template <class Visit>
static void in_some_order(u32& seed, Visit visit) {
  seed = seed * 1664525 + 1013904223;
  const u32 stride = seed >> 27 | 1, first = seed >> 20;
  for (u32 n = 0; n < kWarp; ++n) visit((first + n * stride) % kWarp);
}

class BlockOfThreads {
 public:
  explicit BlockOfThreads(u32& seed)
      : seed_(seed), threads_((block_size + kWarp - 1) / kWarp * kWarp) {}
  BlockOfThreads(const BlockOfThreads&) = delete;
  ~BlockOfThreads() {
    for (ThreadState* const thread : threads_) delete static_cast<Thread*>(thread);
  }

  void run() {
    block_began = block_met = ++now;
    for (bool is_first = true;; is_first = false) {
      in_some_order(seed_, [&](u32 warp) {
        if (warp * kWarp < block_size) run_warp(warp * kWarp, is_first);
      });
      const auto waiting = std::find_if(threads_.begin(), threads_.end(), [](auto t) { return t; });
      if (waiting == threads_.end()) return;
      complete_in_block(threads_, *(current = *waiting));
    }
  }

 private:
  void run_warp(u32 first, bool begins) {
    ThreadState** const lanes = &threads_[first];
    for (bool can_go_on = true; can_go_on; begins = false) {
      in_some_order(seed_, [&](u32 lane) {
        if (begins && first + lane < block_size) begin(first + lane);
        if (lanes[lane] && lanes[lane]->wait == kNothing) go_on(lanes[lane]);
      });
      can_go_on = false;
      for (u32 lane = 0; lane < kWarp; ++lane) {
        const bool waits = lanes[lane] && lanes[lane]->wait > kEnded;
        if (waits && lanes[lane]->wait != kBlockBarrier) can_go_on |= complete_in_warp(lanes, lane);
      }
    }
  }

  void begin(u32 index) {
    current = threads_[index] = new Thread;
    current->index = index;
    for (u64& word : current->local) word = kJunk;
    NOTE(1ULL << 32 | (block_index * block_size + index));
  }

  static void go_on(ThreadState*& thread) {
    current = thread;
    static_cast<Thread*>(thread)->run();
    if (thread->wait != kEnded) return;
    if (thread->notes.size() > (u64)(trace_end - trace)) fail(0, "the trace is full", 0);
    if (trace != nullptr) trace = std::copy(thread->notes.begin(), thread->notes.end(), trace);
    delete static_cast<Thread*>(thread);
    thread = nullptr;
  }

  u32& seed_;
  std::vector<ThreadState*> threads_;
};

// `places` holds the start and the size of each array. Returns a fault's text, or null.
extern "C" EXPORTED const char* launch(u32 grid, u32 block, u32 shared_bytes, const u64* values,
                                       const u64* places, u32 count, u32 seed) {
  grid_size = grid;
  block_size = block;
  parameters = values;
  now = 0;
  std::fill_n(warp_met, kWarp, 0);
  arrays.clear();
  for (u32 n = 0; n < count; ++n) arrays.emplace_back(places[2 * n], places[2 * n + 1]);
  std::vector<u128> memory(shared_bytes / 16 + 1);
  try {
    // Backwards, since no order is promised.
    for (block_index = grid; block_index-- > 0;) {
      shared = Region((u64)memory.data(), shared_bytes);
      BlockOfThreads(seed).run();
    }
  } catch (const Fault&) {
    return message;
  }
  return nullptr;
}
