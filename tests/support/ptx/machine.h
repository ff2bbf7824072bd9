// The machine under a translated kernel: its memory spaces, with checks of every access.
// Threads run one after another. That is as good as any order, since a race is a fault.
#include <cmath>
#include <cstdio>
#include <cstring>
#include <vector>

using u8 = unsigned char;
using u16 = unsigned short;
using u32 = unsigned;
using u64 = unsigned long long;
using u128 = unsigned __int128;
using s8 = signed char;
using s16 = short;
using s32 = int;
using s64 = long long;
using s128 = __int128;
using f32 = float;
using f64 = double;

#define EXPORTED __attribute__((visibility("default")))
// To optimise a function of thousands of registers would take longer than the tests that run it.
#ifdef __clang__
#define UNOPTIMISED __attribute__((optnone))
#else
#define UNOPTIMISED __attribute__((optimize("O0", "wrapv", "fp-contract=off")))
#endif
#define BITS(size, real) __builtin_bit_cast(u##size, real)
#define REAL(size, bits) __builtin_bit_cast(f##size, (u##size)(bits))

// A NaN and a wild pointer, in whatever was never written.
constexpr u64 kJunk = 0xfff7a5a5fff7a5a5;
template <class T>
constexpr T junk = static_cast<T>(kJunk);
template <>
constexpr f32 junk<f32> = NAN;
template <>
constexpr f64 junk<f64> = NAN;

enum Space { kGlobal, kShared, kLocal, kParam, kGeneric };
enum Mode { kRead, kCachedRead, kWrite };
// Where a space lies among the generic addresses.
#define WINDOW(space) ((u64)(space) << 60)

// Which threads have touched four bytes. 0 is none, and kSeveral more than one.
struct Shadow {
  u32 writer, reader;
  bool is_cached;
};
constexpr u32 kSeveral = ~0U;

struct Region {
  u64 start, size;
  std::vector<Shadow> shadows;
};

struct Fault {};

static u32 grid_size, block_size, block_index, thread_index, thread_id;
static std::vector<Region> arrays;
static Region shared;
static const u64* parameters;
alignas(16) static u64 local[LOCAL_BYTES / 8 + 1];
static char message[256];

extern "C" {
EXPORTED u64 entered[BASIC_BLOCKS];  // how often each was
// Unless null, it gets each thread's number, its basic blocks, and the addresses in each.
EXPORTED u64* trace;
}
#define NOTE(word) (trace != nullptr ? * trace++ = (word) : 0)
#define ENTER(block) ++entered[block], NOTE(block)

[[noreturn]] static void fail(int line, const char* what, u64 value) {
  std::snprintf(message, sizeof message, "PTX line %d, block %u, thread %u: %s (%#llx)", line,
                block_index, thread_index, what, value);
  throw Fault();
}

static void touch(Shadow& word, bool is_shared, Mode mode, int line, u64 offset) {
  const auto is_foreign = [](u32 thread) { return thread != 0 && thread != thread_id; };
  if (is_foreign(word.writer) || (mode == kWrite && is_foreign(word.reader))) {
    fail(line, "race with another thread, at this offset", offset);
  }
  if (mode == kWrite) word.writer = thread_id;
  if (mode != kWrite) word.reader = is_foreign(word.reader) ? kSeveral : thread_id;
  word.is_cached |= mode == kCachedRead;
  if (word.is_cached && word.writer != 0) fail(line, "ld.nc of what is written", offset);
  if (is_shared && word.writer == 0) fail(line, "shared memory read before it is written", offset);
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
    return (u8*)local + address;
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

static f32 flushed(f32 x) { return std::fabs(x) < 0x1p-126F ? std::copysign(0.0F, x) : x; }

// A NaN loses, and -0 is less than +0.
#define FLOAT_FUNCTIONS(T)                                                                        \
  static T float_fma(T a, T b, T c) { return std::fma(a, b, c); }                                 \
  static T float_sqrt(T a) { return std::sqrt(a); }                                               \
  static T float_rcp(T a) { return 1 / a; }                                                       \
  static T float_neg(T a) { return -a; }                                                          \
  static T float_abs(T a) { return std::fabs(a); }                                                \
  static T float_copysign(T sign, T a) { return std::copysign(a, sign); }                         \
  static T float_min(T a, T b) { return a < b || b != b || (a == b && std::signbit(a)) ? a : b; } \
  static T float_max(T a, T b) { return a > b || b != b || (a == b && std::signbit(b)) ? a : b; }
FLOAT_FUNCTIONS(f32)
FLOAT_FUNCTIONS(f64)

static u64 saturated(f64 x, int width, int is_signed, int line) {
  const s128 top = (s128)1 << (width - is_signed);
  const s128 bottom = is_signed ? -top : 0;
  if (x != x) fail(line, "NaN converted to an integer, on which hosts and GPUs differ", 0);
  return x >= (f64)top ? top - 1 : x <= (f64)bottom ? bottom : (s128)x;
}

static u64 bfe(u64 a, u32 from, u32 length, u32 width, int is_signed) {
  const u32 last = (from + length > width ? width : from + length) - 1;
  const u64 sign = is_signed && length > 0 && (a >> last & 1);
  u64 field = 0;
  for (u32 n = 0; n < width; ++n) {
    field |= (n < length && from + n < width ? a >> (from + n) & 1 : sign) << n;
  }
  return field;
}

static u64 bfi(u64 field, u64 b, u32 from, u32 length, u32 width) {
  for (u32 n = 0; n < length && from + n < width; ++n) {
    b ^= ((b >> (from + n) ^ field >> n) & 1) << (from + n);
  }
  return b;
}

static u32 prmt(u32 a, u32 b, u32 choice) {
  u32 result = 0;
  for (int n = 0; n < 4; ++n, choice >>= 4) {
    const s8 byte = ((u64)b << 32 | a) >> 8 * (choice & 7);
    result |= (u32)(u8)(choice & 8 ? byte >> 7 : byte) << 8 * n;
  }
  return result;
}

UNOPTIMISED static void kernel();

static Region region_at(u64 start, u64 size) {
  return {start, size, std::vector<Shadow>(size / 4 + 1)};
}

// `places` holds the start and the size of each array. Returns a fault's text, or null.
extern "C" EXPORTED const char* launch(u32 grid, u32 block, u32 shared_bytes, const u64* values,
                                       const u64* places, u32 count) {
  grid_size = grid;
  block_size = block;
  parameters = values;
  arrays.clear();
  for (u32 n = 0; n < count; ++n) arrays.push_back(region_at(places[2 * n], places[2 * n + 1]));
  std::vector<u128> memory(shared_bytes / 16 + 1);
  try {
    // Backwards, since no order is promised.
    for (block_index = grid; block_index-- > 0;) {
      shared = region_at((u64)memory.data(), shared_bytes);
      for (thread_index = block; thread_index-- > 0;) {
        thread_id = 1 + block_index * block + thread_index;
        for (u64& word : local) word = kJunk;
        NOTE(1ULL << 32 | (thread_id - 1));
        kernel();
      }
    }
  } catch (const Fault&) {
    return message;
  }
  return nullptr;
}
