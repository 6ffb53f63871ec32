// What every kernel shares. NVRTC has no standard headers, hence the typedefs.
//
// No load is volatile, since that would bypass L1. So a load may give any value that its cell has held since the launch
// began. Wherever other threads write the cell, a comment says why that is harmless.

typedef long long i64;
typedef unsigned long long u64;
typedef unsigned int u32;
typedef unsigned char u8;

constexpr int BLOCK_WARPS = 8;  // follows BLOCK_THREADS in gpugraph/gpu/launcher.py

#define FOR_EACH(index, count)                                                   \
    for (i64 index = (i64)blockIdx.x * blockDim.x + threadIdx.x; index < (count); \
         index += (i64)gridDim.x * blockDim.x)

// As FOR_EACH, but all the threads of a block go round equally often, so `index` may be `count` or more.
#define FOR_EACH_IN_TILES(index, count)                                                         \
    for (i64 index = (i64)blockIdx.x * blockDim.x + threadIdx.x; index - threadIdx.x < (count); \
         index += (i64)gridDim.x * blockDim.x)

// A subnormal float is widened from its bits, because the forced flush-to-zero would make it 0.
__device__ inline double widened(float value) {
    const int bits = __float_as_int(value) & 0x7fffffff;
    return bits < 0x00800000 ? (__float_as_int(value) < 0 ? -bits : bits) * 0x1p-149 : (double)value;
}
template <typename Value>
__device__ inline double widened(Value value) { return (double)value; }

// The place of the first of `count` ascending values that is at least `wanted`, or `count` if there is none.
template <typename Value>
__device__ inline i64 first_not_below(const Value* values, i64 count, Value wanted) {
    i64 low = 0, high = count;
    while (low < high) {
        const i64 middle = (low + high) / 2;
        if (values[middle] < wanted) low = middle + 1;
        else high = middle;
    }
    return low;
}

// The sum over this lane and those before it. The whole warp calls this.
template <typename Value>
__device__ inline Value warp_running_total(Value value) {
#pragma unroll
    for (int step = 1; step < 32; step *= 2) {
        const Value before = __shfl_up_sync(~0u, value, step);
        if (threadIdx.x % 32 >= step) value += before;
    }
    return value;
}

// `atomicAdd` with one atomic for all the lanes that arrive together. The compiler does this only for equal amounts.
__device__ inline u64 warp_atomic_add(u64* total, u64 amount) {
    const u32 lanes = __activemask();
    const int own = threadIdx.x % 32, leader = __ffs(lanes) - 1;
    u64 before = 0, sum = 0;
    for (u32 rest = lanes; rest; rest &= rest - 1) {
        if (__ffs(rest) - 1 == own) before = sum;
        sum += __shfl_sync(lanes, amount, __ffs(rest) - 1);
    }
    return __shfl_sync(lanes, own == leader ? atomicAdd(total, sum) : 0, leader) + before;
}

// Adds every thread's amount with one atomic. The whole block calls this, at most once in a launch.
__device__ inline void block_atomic_add(u64* total, u64 amount) {
    __shared__ u64 of_warps[BLOCK_WARPS];
    amount = warp_running_total(amount);
    if (threadIdx.x % 32 == 31) of_warps[threadIdx.x / 32] = amount;
    __syncthreads();
    if (threadIdx.x) return;
    u64 sum = 0;
    for (int warp = 0; warp < BLOCK_WARPS; warp++) sum += of_warps[warp];
    if (sum) atomicAdd(total, sum);
}
