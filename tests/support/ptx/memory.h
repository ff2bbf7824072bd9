// The memory spaces, with checks of every access. Two threads race if they touch the same word with
// no barrier in between, unless both only read it or both are atomic. That is a fault in whichever
// order they happen to run.

enum Space { kGlobal, kShared, kLocal, kParam, kGeneric };
enum Mode { kRead, kCachedRead, kAtomic, kWrite };
// Where a space lies among the generic addresses.
#define WINDOW(space) ((u64)(space) << 60)

// A clock that ticks at each barrier, and when the block and each of its warps last passed one.
static u32 now, block_began, block_met, warp_met[kWarp];

// The latest accesses of one kind to a word: those that no barrier has yet put in order.
struct Stamp {
  enum Scope : u8 { kNobody, kOneThread, kOneWarp, kOneBlock, kSeveralBlocks };
  u32 time;
  u16 thread;
  Scope scope;

  // The least scope that holds these accesses and the current thread's. It is kOneThread if they
  // are all its own, or if they have come before a barrier that it has passed.
  [[nodiscard]] Scope with_current() const {
    if (scope == kNobody) return kOneThread;
    if (time < block_began || scope == kSeveralBlocks) return kSeveralBlocks;
    if (time < block_met) return kOneThread;
    const u32 warp = thread / kWarp;
    if (scope == kOneBlock || warp != current->index / kWarp) return kOneBlock;
    const bool is_own = scope == kOneThread && thread == current->index;
    return is_own || time < warp_met[warp] ? kOneThread : kOneWarp;
  }
};

struct Shadow {
  Stamp read, atomic, write;
  bool is_cached;
};

struct Region {
  Region(u64 start, u64 size)
      : start(start), size(size), shadows((Shadow*)calloc(size / 4 + 1, sizeof(Shadow)), free) {}

  u64 start, size;
  std::unique_ptr<Shadow[], void (*)(void*)> shadows;
};

static std::vector<Region> arrays;
static Region shared(0, 0);
static const u64* parameters;

static void touch(Shadow& word, bool is_shared, Mode mode, int line, u64 offset) {
  Stamp& own = mode == kWrite ? word.write : mode == kAtomic ? word.atomic : word.read;
  for (const Stamp* other : {&word.read, &word.atomic, &word.write}) {
    if ((other != &own || mode == kWrite) && other->with_current() != Stamp::kOneThread) {
      fail(line, "race with another thread, at this offset", offset);
    }
  }
  own = {now, (u16)current->index, own.with_current()};
  const bool is_written = word.write.scope != Stamp::kNobody;
  word.is_cached |= mode == kCachedRead;
  if (word.is_cached && is_written) fail(line, "ld.nc of what is written", offset);
  if (is_shared && !is_written) fail(line, "shared memory read before it is written", offset);
}

static void* at(Space space, u64 address, u64 size, Mode mode, int line) {
  if (space == kGeneric) {
    space = address >> 60 <= kLocal ? static_cast<Space>(address >> 60) : kGlobal;
    address -= WINDOW(space);
  }
  NOTE(WINDOW(8 + space) | address);
  if ((address & (size - 1)) != 0) fail(line, "misaligned address", address);
  if (space == kParam) return (u8*)parameters + address;
  if (space == kLocal) {
    if (address + size > LOCAL_BYTES) fail(line, "local address out of bounds", address);
    return (u8*)current->local + address;
  }
  Region* region = space == kShared ? &shared : arrays.data();
  if (space == kShared) address += shared.start;
  while (space == kGlobal && region != &arrays.back() && address - region->start >= region->size) {
    ++region;
  }
  const u64 offset = address - region->start;
  if (offset >= region->size || offset + size > region->size) {
    fail(line, space == kShared ? "shared address out of bounds" : "address in no array", address);
  }
  for (u64 word = offset / 4; word <= (offset + size - 1) / 4; ++word) {
    touch(region->shadows[word], space == kShared, mode, line, offset);
  }
  return (void*)address;
}
