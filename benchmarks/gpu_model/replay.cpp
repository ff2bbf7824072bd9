// Replays threads' traces as the warps of one multiprocessor, with its share of L2 and DRAM.
//
// The model: instructions issue in order and wait for their operands. The caches drop the line that
// was used longest ago, and have lines of 128 bytes in sectors of 32. L1 writes through and L2
// writes back. Each resource has a queue. Shared memory serves one word of each bank in a cycle.
#include <algorithm>
#include <array>
#include <vector>

namespace {

using Word = unsigned long long;
using std::max;

constexpr int kWarp = 32;
constexpr int kSchedulers = 4;
constexpr int kBanks = 32;
// The top bits of an address in the trace.
constexpr Word kGlobal = 8, kShared = 9;
constexpr double kFinished = 1e300;
constexpr double kAtBarrier = 1e299;

struct Op {
  int to[4], from[6];  // registers
  int slots, fp64, latency;
  int access;  // its number among those of its block, or -1
  int is_store, size;
  int is_block_barrier;
};

struct BasicBlock {
  int first, count, accesses, join;
};

struct Array {
  Word start, size;
};

struct Machine {
  double lanes, warps, blocks, resident;  // lanes and warps of a block; blocks in all and at a time
  double l1_lines, l2_lines;
  double per_tag, per_request, per_dram_sector;  // cycles for which each holds its resource
  double shared, l1, l2, dram;                   // latencies
};

struct Totals {
  double cycles, slots, lane_slots, passes, l2_sectors, dram_sectors;
};

class Cache {
 public:
  struct Line {
    int newer = -1, older = -1;
    int valid = 0, dirty = 0;  // a bit for each sector
  };

  // Line 0 heads the list of those that are held.
  Cache(size_t all_lines, int room) : lines_(all_lines + 1), room_(room) {
    lines_[0].newer = lines_[0].older = 0;
  }

  // Adds the dirty sectors of what it evicts to `written`.
  Line& touch(int number, int& written) {
    Line& line = lines_[++number];
    if (line.newer >= 0) {
      unlink(line);
    } else if (room_ > 0) {
      --room_;
    } else {
      Line& oldest = lines_[lines_[0].newer];
      unlink(oldest);
      written += __builtin_popcount(oldest.dirty);
      oldest = {};
    }
    line.newer = 0;
    line.older = lines_[0].older;
    lines_[line.older].newer = lines_[0].older = number;
    return line;
  }

 private:
  void unlink(const Line& line) {
    lines_[line.newer].older = line.older;
    lines_[line.older].newer = line.newer;
  }

  std::vector<Line> lines_;
  int room_;
};

struct Warp {
  struct Path {
    unsigned lanes;
    int join;
  };
  std::vector<Path> paths;
  const Word* next[kWarp];       // each lane's next block in the trace
  const Word* addresses[kWarp];  // those of its current block
  std::vector<double> ready;     // when each register is
  unsigned lanes = 0;
  int block = 0, op = 0;
  double time = 0;
  double arrived = 0;  // at its block's barrier, or at its end
};

// The addresses in shared memory that a warp's lanes ask for at once; 0 where a lane asks for none.
using Request = std::array<Word, kWarp>;

// How many lanes shared memory serves together: as many as take 128 bytes. A value counts once for
// two lanes that are 1 or 2 apart, provided that the whole warp is paired in that way.
int lanes_served(const Request& request, int size) {
  int unlike = 0;  // the distances at which some pair differs
  for (int lane = 0; lane < kWarp; ++lane) {
    for (const int distance : {1, 2}) {
      const Word other = request[lane ^ distance];
      if (request[lane] != 0 && other != 0 && other != request[lane]) unlike |= distance;
    }
  }
  return std::min((unlike == 3 ? 128 : 256) / size, kWarp);
}

// Lanes that are served together take a pass for each different address in their busiest bank.
int passes_for(Request request, int size) {
  const int served = lanes_served(request, size);
  int passes = 0;
  for (Word* first = request.data(); first != request.data() + kWarp; first += served) {
    std::sort(first, first + served);
    std::array<int, kBanks> asked{};
    std::for_each(first, std::unique(first, first + served),
                  [&](Word address) { asked[address / 4 % kBanks] += int(address != 0); });
    passes += *std::max_element(asked.begin(), asked.end());
  }
  return passes;
}

// When each resource is next free.
struct Queues {
  double issue[kSchedulers], fp64[kSchedulers], tags, requests, dram;
};

double use(double& free, double from, double cost) { return free = max(free, from) + cost; }

class Multiprocessor {
 public:
  // `starts` has the place of each thread in `trace`.
  Multiprocessor(const Op* ops, const BasicBlock* blocks, int registers, const Word* trace,
                 const Word* starts, std::vector<Array> arrays, const Machine& machine)
      : ops_(ops),
        blocks_(blocks),
        registers_(registers),
        trace_(trace),
        starts_(starts),
        arrays_(std::move(arrays)),
        bases_(bases_of(arrays_)),
        machine_(machine),
        l1_(bases_.back() / 128, machine.l1_lines),
        l2_(bases_.back() / 128, machine.l2_lines) {}

  Totals run() {
    const int together = machine_.warps;
    std::vector<Warp> warps(machine_.resident * together);
    for (size_t n = 0; n < warps.size(); n += together) start_threads(&warps[n], 0);
    for (;;) {
      const auto warp = std::min_element(warps.begin(), warps.end(),
                                         [](auto& a, auto& b) { return a.time < b.time; });
      if (warp->time >= kAtBarrier) break;
      const int number = warp - warps.begin();
      issue(*warp, number % kSchedulers);
      if (warp->time >= kAtBarrier) meet(&warps[number / together * together]);
    }
    totals_.cycles = max({totals_.cycles, free_.requests, free_.dram});
    return totals_;
  }

 private:
  // The arrays lie one after another.
  static std::vector<Word> bases_of(const std::vector<Array>& arrays) {
    std::vector<Word> bases{0};
    for (const Array& array : arrays)
      bases.push_back(bases.back() + (array.size + 511) / 256 * 256);
    return bases;
  }

  // Gives these warps the next block of threads, if one is left.
  void start_threads(Warp* warps, double time) {
    if (started_ == machine_.blocks) return;
    ++started_;
    for (Warp* warp = warps; warp < warps + int(machine_.warps); ++warp) {
      for (int lane = 0; lane < kWarp; ++lane) warp->next[lane] = trace_ + *starts_++ + 1;
      warp->paths = {{~0U, -1}};
      warp->ready.assign(registers_, time);
      warp->time = time;
      enter_block(*warp);
    }
  }

  // Lets the warps of a block of threads go on, if all of them are at its barrier or at their end.
  void meet(Warp* warps) {
    Warp* const end = warps + int(machine_.warps);
    if (std::any_of(warps, end, [](auto& warp) { return warp.time < kAtBarrier; })) return;
    double last = 0;
    for (Warp* warp = warps; warp < end; ++warp) last = max(last, warp->arrived);
    if (warps->time == kFinished) return start_threads(warps, last);
    for (Warp* warp = warps; warp < end; ++warp) complete(*warp, last, last);
  }

  // Lanes that have parted meet again at the join of the block where they did.
  void enter_block(Warp& warp) {
    while (!warp.paths.empty()) {
      const Warp::Path path = warp.paths.back();
      unsigned live = 0;
      unsigned same = 0;
      int chosen = -1;
      for (int lane = 0; lane < machine_.lanes; ++lane) {
        const Word block = *warp.next[lane];
        if (!(path.lanes >> lane & 1) || block >> 32 != 0 || int(block) == path.join) continue;
        if (live == 0) chosen = int(block);
        live |= 1U << lane;
        same |= unsigned(int(block) == chosen) << lane;
      }
      if (live == 0) {
        warp.paths.pop_back();
      } else if (same != live) {
        const int join = blocks_[warp.block].join;
        if (join == path.join) warp.paths.pop_back();
        warp.paths.push_back({live & ~same, join});
        warp.paths.push_back({same, join});
      } else {
        return begin_block(warp, chosen, same);
      }
    }
    totals_.cycles = max(totals_.cycles, warp.time);
    warp.arrived = warp.time;
    warp.time = kFinished;
  }

  void begin_block(Warp& warp, int block, unsigned lanes) {
    for (int lane = 0; lane < machine_.lanes; ++lane) {
      if (!(lanes >> lane & 1)) continue;
      warp.addresses[lane] = warp.next[lane] + 1;
      warp.next[lane] += 1 + blocks_[block].accesses;
    }
    warp.lanes = lanes;
    warp.block = block;
    warp.op = blocks_[block].first;
  }

  void issue(Warp& warp, int scheduler) {
    const Op& op = ops_[warp.op];
    double issued = use(free_.issue[scheduler], warp.time, op.slots);
    if (op.fp64 > 0) issued = max(issued, use(free_.fp64[scheduler], warp.time, 4 * op.fp64) - 3);
    const double done = op.access < 0 ? issued - op.slots + op.latency : access(warp, op, issued);
    totals_.slots += op.slots;
    totals_.lane_slots += op.slots * __builtin_popcount(warp.lanes);
    if (op.is_block_barrier == 0) return complete(warp, issued, done);
    warp.arrived = done;
    warp.time = kAtBarrier;
  }

  void complete(Warp& warp, double issued, double done) {
    const Op& op = ops_[warp.op];
    for (const int to : op.to) {
      if (to != 0) warp.ready[to] = done;
    }
    warp.time = issued;
    if (++warp.op == blocks_[warp.block].first + blocks_[warp.block].count) {
      const bool is_branch = op.to[0] == 0 && op.access < 0;
      if (is_branch) warp.time = done;
      enter_block(warp);
      if (warp.time == kFinished) return;
    }
    for (const int from : ops_[warp.op].from) warp.time = max(warp.time, warp.ready[from]);
  }

  // Returns when it is done.
  double access(Warp& warp, const Op& op, double issued) {
    int lines[kWarp];
    int sectors[kWarp];
    int count = 0;
    Request shared{};
    int near_lanes = 0;  // those that take a parameter, or their own local memory
    for (int lane = 0; lane < machine_.lanes; ++lane) {
      if (!(warp.lanes >> lane & 1)) continue;
      const Word word = warp.addresses[lane][op.access];
      if (word >> 60 != kGlobal) {
        if (word >> 60 == kShared) shared[lane] = word;
        near_lanes += int(word >> 60 != kShared);
        continue;
      }
      const Word offset = offset_of(word << 4 >> 4);
      if (count == 0 || lines[count - 1] != int(offset / 128)) {
        lines[count] = int(offset / 128);
        sectors[count++] = 0;
      }
      sectors[count - 1] |= 1 << offset / 32 % 4;
    }
    const int passes = shared != Request{} ? passes_for(shared, op.size) : 0;
    totals_.passes += passes;
    const double cost = passes + (near_lanes * op.size + 127) / 128 +
                        (count > 0 ? max(1.0, count * machine_.per_tag) : 0);
    const double looked_up = use(free_.tags, issued, cost);
    double done = looked_up + (count > 0 ? machine_.l1 : machine_.shared);
    for (int n = 0; n < count; ++n) {
      done = max(done, request(lines[n], sectors[n], op.is_store != 0, looked_up - cost));
    }
    // Loads return in order, so one of a sector that is on its way waits for it.
    if (count > 0 && op.is_store == 0) done = warp.ready[1] = max(done, warp.ready[1]);
    return done;
  }

  // Returns when the sectors are there; 0 if L1 has them.
  double request(int line, int sectors, bool is_store, double start) {
    int written = 0;
    Cache::Line& near = l1_.touch(line, written);
    const int asked = is_store ? sectors : sectors & ~near.valid;
    near.valid |= sectors;
    if (asked == 0) return 0;
    Cache::Line& far = l2_.touch(line, written);
    const int read = __builtin_popcount(asked & ~far.valid);  // a store is partial, so it fills too
    far.valid |= asked;
    if (is_store) far.dirty |= asked;
    totals_.l2_sectors += __builtin_popcount(asked);
    totals_.dram_sectors += read + written;
    const double answered =
        use(free_.requests, start, __builtin_popcount(asked) * machine_.per_request) + machine_.l2;
    if (read + written > 0) use(free_.dram, start, (read + written) * machine_.per_dram_sector);
    return read > 0 ? max(answered, free_.dram + machine_.dram) : answered;
  }

  [[nodiscard]] Word offset_of(Word address) const {
    size_t n = 0;
    while (address - arrays_[n].start >= arrays_[n].size) ++n;
    return bases_[n] + address - arrays_[n].start;
  }

  const Op* ops_;
  const BasicBlock* blocks_;
  int registers_;
  const Word* trace_;
  const Word* starts_;
  int started_ = 0;  // blocks of threads
  std::vector<Array> arrays_;
  std::vector<Word> bases_;
  Machine machine_;
  Cache l1_, l2_;
  Queues free_{};
  Totals totals_{};
};

}  // namespace

extern "C" __attribute__((visibility("default"))) void replay(const void* ops, const void* blocks,
                                                              const Word* trace, const Word* starts,
                                                              const void* arrays,
                                                              const void* numbers, void* totals,
                                                              int registers, int array_count) {
  const auto* const first = static_cast<const Array*>(arrays);
  Multiprocessor multiprocessor(static_cast<const Op*>(ops), static_cast<const BasicBlock*>(blocks),
                                registers, trace, starts, {first, first + array_count},
                                *static_cast<const Machine*>(numbers));
  *static_cast<Totals*>(totals) = multiprocessor.run();
}
