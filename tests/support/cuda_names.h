// Just enough of CUDA's names for clang-tidy to read device.cu and team.cu.
#define __CUDACC__
#define __CUDA_ARCH__ 800
#define __device__
#define __global__
#define __shared__
#define __forceinline__ inline
#define __align__(bytes)
#define __launch_bounds__(threads, blocks)

struct Index {
  unsigned x;
};
extern const Index gridDim, blockIdx, blockDim, threadIdx;

double __fma_rn(double a, double b, double c);
double __dsqrt_rn(double x);
long long __double_as_longlong(double x);
double __longlong_as_double(long long bits);
float __fmaf_rn(float a, float b, float c);
float __fsqrt_rn(float x);
int __float_as_int(float x);
float __int_as_float(int bits);
int __clzll(long long bits);
int __popc(unsigned bits);
int __popcll(unsigned long long bits);
int __clz(int bits);

void __syncwarp();
void __syncthreads();
int __syncthreads_or(bool holds);
int __syncthreads_count(bool holds);
unsigned __ballot_sync(unsigned mask, bool holds);
bool __any_sync(unsigned mask, bool holds);
int __reduce_min_sync(unsigned mask, int own);
int __reduce_add_sync(unsigned mask, int own);
template <class Number>
Number __shfl_sync(unsigned mask, Number own, int lane);
template <class Number>
Number __shfl_xor_sync(unsigned mask, Number own, int distance);
int atomicExch(int* word, int value);
int atomicAdd(int* sum, int term);
double atomicAdd(double* sum, double term);
