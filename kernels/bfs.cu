// Breadth-first search by levels: distances and predecessors in a graph whose edges are equally long.
//
// A level is crossed from the side that has fewer arcs (Beamer, Asanović and Patterson, SC 2012). Pushing follows the
// arcs of the level's own vertices. Pulling follows those of the vertices that are not yet visited, which needs an
// undirected graph. Either way, an arc costs a look at a bitmap, and one that crosses offers its visited end as the
// predecessor of the other. The least offer wins, so pulling cannot stop at the first.
#include "bitmap.cuh"
#include "frontier.cuh"

// Two take turns: one describes the level at hand, and the other is filled for the next.
struct Level {
    u64 own_arcs, earlier_arcs;  // of its vertices, and of those of the levels before it
    u64 listed;                  // the size of the frontier from which it is crossed
    u64 arcs_scanned, rounds;    // before it

    __device__ bool is_pulled(i64 num_arcs, bool is_undirected) const {
        return is_undirected && num_arcs - earlier_arcs - own_arcs < own_arcs;
    }
};
constexpr u32 NO_PREDECESSOR = ~0u;  // which the host reads as -1

__global__ void flag_sources(const u64* __restrict__ offsets, const int* __restrict__ sources, i64 count, u32* fresh,
                             u64* levels) {
    u64 arcs = 0;
    FOR_EACH(index, count) {
        set_bit(fresh, sources[index]);
        arcs += offsets[sources[index] + 1] - offsets[sources[index]];
    }
    block_atomic_add(&((Level*)levels)->own_arcs, arcs);
}

// Adds those of eight vertices in a row that are flagged, and have arcs, to a frontier.
__device__ inline void list_eight(u32 flags, i64 first, const u64* offsets, u64* size, int* vertices, u64* starts) {
    u64 sizes[8], total = 0;
#pragma unroll
    for (int bit = 0; bit < 8; bit++) {
        const u64 degree = flags >> bit & 1 ? offsets[first + bit + 1] - offsets[first + bit] : 0;
        total += sizes[bit] = degree ? ONE_VERTEX | degree : 0;
    }
    if (total == 0) return;
    u64 before = warp_atomic_add(size, total);
#pragma unroll
    for (int bit = 0; bit < 8; bit++) {
        if (sizes[bit]) place_in_frontier(before, vertices, starts, (int)first + bit);
        before += sizes[bit];
    }
}

// Visits the vertices that the last crossing found, and lists the side from which the next begins. A thread takes one
// byte of each bitmap. `reach` has the bits of the level's distance.
__global__ void enter_level(const u64* __restrict__ offsets, i64 n, i64 num_arcs, bool is_undirected, i64 level,
                            u64* levels, u32* __restrict__ fresh, u32* __restrict__ visited, int* __restrict__ vertices,
                            u64* __restrict__ starts, u64 reach, u64* __restrict__ distance) {
    Level *const now = (Level*)levels + level % 2, *const next = (Level*)levels + (level + 1) % 2;
    const bool is_pulled = now->is_pulled(num_arcs, is_undirected);
    if (blockIdx.x == 0 && threadIdx.x == 0) {
        next->earlier_arcs = now->earlier_arcs + now->own_arcs;
        next->own_arcs = next->listed = 0;
    }
    FOR_EACH(byte, (n + 7) / 8) {
        const u32 found = ((u8*)fresh)[byte];
        if (found) ((u8*)fresh)[byte] = 0, ((u8*)visited)[byte] |= found;
        for (u32 rest = found; rest; rest &= rest - 1) distance[8 * byte + __ffs(rest) - 1] = reach;
        const u32 existing = (1u << min(n - 8 * byte, 8ll)) - 1;
        list_eight(is_pulled ? existing & ~((u8*)visited)[byte] : found, 8 * byte, offsets, &now->listed, vertices, starts);
    }
}

// A visited vertex with an arc to one that is not must lie in the level at hand. A stale predecessor is a greater one,
// which costs only an atomic.
__global__ void cross_level(const u64* __restrict__ offsets, const int* __restrict__ heads, i64 num_arcs,
                            bool is_undirected, i64 level, u64* levels, u32* fresh, const u32* __restrict__ visited,
                            const int* __restrict__ vertices, const u64* __restrict__ starts, u32* predecessor) {
    const Level now = ((Level*)levels)[level % 2];
    Level* const next = (Level*)levels + (level + 1) % 2;
    if (blockIdx.x == 0 && threadIdx.x == 0) {
        next->arcs_scanned = now.arcs_scanned + (now.listed & ARC_MASK);
        next->rounds = now.rounds + (now.own_arcs != 0);
    }
    const bool is_pulled = now.is_pulled(num_arcs, is_undirected);
    u64 arcs_found = 0;
    for_each_arc(now.listed, vertices, starts, offsets, [&](int tail, u64 arc) {
        const int head = heads[arc];
        if (has_bit(visited, head) != is_pulled) return;
        const u32 inner = is_pulled ? head : tail, outer = is_pulled ? tail : head;
        if (inner >= predecessor[outer] || atomicMin(predecessor + outer, inner) != NO_PREDECESSOR) return;
        set_bit(fresh, outer);
        arcs_found += offsets[outer + 1] - offsets[outer];
    });
    block_atomic_add(&next->own_arcs, arcs_found);
}
