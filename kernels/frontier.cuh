// Sharing the arcs of many vertices evenly among the whole grid, so that a hub is no cliff.
//
// A frontier is a list of vertices, a list of the arcs before each, and one word that counts both:
// vertices << ARC_BITS | arcs.
#include "common.cuh"

constexpr int ARC_BITS = 33;
constexpr u64 ONE_VERTEX = 1ull << ARC_BITS, ARC_MASK = ONE_VERTEX - 1;

// The last of `count` ascending starts that is not beyond `item`. It is known to be at most a little after `owner`.
__device__ inline int owner_after(const u64* starts, i64 count, u64 item, i64 owner) {
    i64 step = 1;
    for (; owner + step < count && starts[owner + step] <= item; step *= 2) owner += step;
    return (int)(owner + first_not_below(starts + owner + 1, min(step, count - owner) - 1, item + 1));
}

// Calls `visit(item, owner)` for `total` items, which lie in `count` runs that begin at `starts`. The first start is 0.
// A warp takes its share 32 items at a time, from a multiple of 32. So only its first search has far to go.
template <typename Visit>
__device__ inline void for_each_item(const u64* starts, i64 count, i64 total, Visit visit) {
    const u32 warps = gridDim.x * BLOCK_WARPS, warp = blockIdx.x * BLOCK_WARPS + threadIdx.x / 32;
    const i64 share = 32ll * (((u32)((total + 31) / 32) + warps - 1) / warps), stop = min(total, (warp + 1) * share);
    i64 item = warp * share + threadIdx.x % 32;
    if (item >= stop) return;
    for (int owner = (int)first_not_below(starts + 1, count - 1, (u64)item + 1); item < stop; item += 32) {
        owner = owner_after(starts, count, item, owner);
        visit(item, owner);
    }
}

// Calls `visit(tail, arc)` for each arc of a frontier.
template <typename Visit>
__device__ inline void for_each_arc(u64 size, const int* vertices, const u64* starts, const u64* offsets, Visit visit) {
    for_each_item(starts, size >> ARC_BITS, size & ARC_MASK, [&](i64 item, int slot) {
        const int tail = vertices[slot];
        visit(tail, offsets[tail] + item - starts[slot]);
    });
}

// `before` is the size of the part of the frontier that comes before the vertex.
__device__ inline void place_in_frontier(u64 before, int* vertices, u64* starts, int vertex) {
    vertices[before >> ARC_BITS] = vertex;
    starts[before >> ARC_BITS] = before & ARC_MASK;
}

// One atomic gives a vertex both its slot and the arcs before it: a prefix sum without a barrier.
__device__ inline void join_frontier(u64* size, int* vertices, u64* starts, int vertex, u64 degree) {
    place_in_frontier(warp_atomic_add(size, ONE_VERTEX | degree), vertices, starts, vertex);
}
