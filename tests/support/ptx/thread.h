// A thread of a translated kernel: its number types, its place, and how it fails.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <memory>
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

template <class T, int kCount>
struct Registers {
  Registers() { std::fill_n(at, kCount, junk<T>); }
  T at[kCount];
};

constexpr u32 kWarp = 32;

// What a thread can wait for. collectives.h has the rules.
enum Wait { kNothing, kEnded, kWarpBarrier, kBallot, kShuffle, kLeast, kSum, kBlockBarrier };

struct ThreadState {
  u32 index;
  int resume = 0;  // the line of the PTX at which it waits
  Wait wait = kNothing;
  u32 mask, offered, source, answer;
  std::vector<u64> notes;
  alignas(16) u64 local[LOCAL_BYTES / 8 + 1];
};

struct Fault {};

static u32 grid_size, block_size, block_index;
static ThreadState* current;
static char message[256];

extern "C" {
EXPORTED u64 entered[BASIC_BLOCKS];  // how often each was
// Unless null, it gets each thread's number, its basic blocks, and the addresses in each.
EXPORTED u64* trace;
EXPORTED u64* trace_end;
}
#define NOTE(word) (trace != nullptr ? current->notes.push_back(word) : void())
#define ENTER(block) ++entered[block], NOTE(block)

[[noreturn]] static void fail(int line, const char* what, u64 value) {
  std::snprintf(message, sizeof message, "PTX line %d, block %u, thread %u: %s (%#llx)", line,
                block_index, current->index, what, value);
  throw Fault();
}
