// Just enough of CUDA for the host's compiler to build device.cu and run its threads in turn.
#include <cstddef>
#include <utility>

#define __CUDACC__
#define __device__
#define __global__
#define __forceinline__ inline
#define __noinline__
#define __launch_bounds__(threads, blocks)
#define __shared__ static thread_local

struct Index {
  unsigned x;
};
static thread_local Index blockIdx, blockDim, threadIdx;

inline double __fma_rn(double a, double b, double c) { return __builtin_fma(a, b, c); }
inline double __dsqrt_rn(double x) { return __builtin_sqrt(x); }
inline long long __double_as_longlong(double x) { return __builtin_bit_cast(long long, x); }
inline double __longlong_as_double(long long x) { return __builtin_bit_cast(double, x); }

// As the driver does it: each argument is read from its address as the kernel's own type.
template <class... Parameters, std::size_t... kNumbers>
void call(void (*kernel)(Parameters...), void** arguments, std::index_sequence<kNumbers...>) {
  kernel(*static_cast<Parameters*>(arguments[kNumbers])...);
}

// Backwards, since no order is promised.
template <class... Parameters>
void run_grid(void (*kernel)(Parameters...), unsigned grid, unsigned block, void** arguments) {
  blockDim.x = block;
  for (blockIdx.x = grid; blockIdx.x-- > 0;) {
    for (threadIdx.x = block; threadIdx.x-- > 0;) {
      call(kernel, arguments, std::index_sequence_for<Parameters...>());
    }
  }
}

#define EXPORT_LAUNCHER(kernel)                                                                \
  extern "C" __attribute__((visibility("default"))) void launch(unsigned grid, unsigned block, \
                                                                void** arguments) {            \
    run_grid(kernel, grid, block, arguments);                                                  \
  }
