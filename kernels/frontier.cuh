// A frontier whose arcs the whole grid shares, one to a thread, so that a hub is no cliff.
//
// It is a list of vertices, a list of the arcs before each, and one word that counts both: vertices << ARC_BITS | arcs.
#include "common.cuh"

constexpr int ARC_BITS = 33;
constexpr u64 ARC_MASK = (1ull << ARC_BITS) - 1;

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

// One atomic gives a vertex both its slot and the arcs before it: a prefix sum without a barrier.
__device__ inline void join_frontier(u64* size, int* vertices, u64* starts, int vertex, u64 degree) {
    const u64 before = warp_atomic_add(size, 1ull << ARC_BITS | degree);
    vertices[before >> ARC_BITS] = vertex;
    starts[before >> ARC_BITS] = before & ARC_MASK;
}
