// The team of all the warps in a block of threads. solo.h explains the operations.
#pragma once
#include "warp.h"

namespace lorentz {

struct Block {
  using Front = WarpOf<Block>;
  static constexpr bool kIsSolo = false;
  static constexpr bool kIsOneWarp = false;

  HOST_DEVICE static int rank() { return static_cast<int>(threadIdx.x); }
  HOST_DEVICE static int size() { return static_cast<int>(blockDim.x); }
  HOST_DEVICE static void sync() { __syncthreads(); }

  // Empties the hash table of `line_up`, which always leaves it so.
  HOST_DEVICE static void prepare() {
    repeat<2>([](int half) { Scratch<Block>::buckets()[half * size() + rank()] = kNobody; });
  }

  HOST_DEVICE static bool any(bool holds) { return __syncthreads_or(holds) != 0; }
  HOST_DEVICE static int count(bool holds) { return __syncthreads_count(holds); }

  HOST_DEVICE static int count_before(bool holds) {
    const int in_each = by_warp(Front::count(holds), 0);
    return Front::count_before(holds) + Front::sum(only_if(Front::rank() < warp(), in_each));
  }

  HOST_DEVICE static int sum(int term) { return Front::sum(by_warp(Front::sum(term), 0)); }

  template <class Number>
  HOST_DEVICE static Number least(Number own) {
    const Number in_warp = Front::least(own);
    return Front::least(by_warp(in_warp, in_warp));
  }

  template <class Number>
  HOST_DEVICE static Number value_of(int rank, Number own) {
    Number* const values = Scratch<Block>::row<Number>(0);
    values[Block::rank()] = own;
    sync();
    const Number value = values[greater(rank, 0)];
    sync();
    return value;
  }

  HOST_DEVICE static void increment(double& count) { Front::increment(count); }

  // The threads chain themselves into the buckets of a hash table, in whatever order they come.
  // Each then looks along its bucket's chain.
  HOST_DEVICE static Line line_up(bool waits, int thing, int /*things*/) {
    struct alignas(8) Link {
      int thing, next;
    };
    Link* const links = Scratch<Block>::row<Link>(0);
    int& bucket = Scratch<Block>::buckets()[thing & ((2 << highest_bit(size())) - 1)];
    if (waits) links[rank()] = {thing, atomicExch(&bucket, rank())};
    sync();
    Line line{0, -1, kLargestBlock};
    const int first = waits ? bucket : kNobody;
    NOT_UNROLLED for (int other = first; other != kNobody;) {
      const Link link = links[other];
      const bool is_ahead = link.thing == thing && other < rank();
      line.ahead += static_cast<int>(is_ahead);
      if (is_ahead) line.previous = greater(line.previous, other);
      if (link.thing == thing && other > rank()) line.next = lesser(line.next, other);
      other = link.next;
    }
    sync();
    if (first == rank()) bucket = kNobody;
    sync();
    return line;
  }

  // Gives lane n of every warp the value of warp n, or `spare` where there is no such warp.
  template <class Number>
  HOST_DEVICE static Number by_warp(Number own, Number spare) {
    Number* const values = Scratch<Block>::by_warp<Number>();
    if (Front::rank() == 0) values[warp()] = own;
    sync();
    const Number value = Front::rank() < size() / kWarp ? values[Front::rank()] : spare;
    sync();
    return value;
  }

 private:
  static constexpr int kNobody = -1;

  HOST_DEVICE static int warp() { return static_cast<int>(threadIdx.x / kWarp); }
};

}  // namespace lorentz
