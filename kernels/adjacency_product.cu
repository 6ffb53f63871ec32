// The product of the adjacency and a vector of integers: each vertex gets the sum over its list.
//
// Write down every list's arcs, each list followed by a mark for its end. A warp takes a tile of that sequence, so
// neither a hub nor a run of empty lists is a cliff (Merrill and Garland, SC 2016). It fetches the arcs' terms into
// shared memory and turns them into running totals. A list's sum is then the difference of two of those. Nothing is
// stored for an arc, and integers add up to the same in any order.
//
// A vector that is too long for the cache is cut into slices. Each vertex then has a list for each slice, and all the
// lists of one slice come before those of the next.
#include "frontier.cuh"

// An odd number for each lane keeps the lanes in different banks. gpugraph/gpu/adjacency_product.py follows this.
constexpr int LANE_ITEMS = 7, TILE_ITEMS = 32 * LANE_ITEMS;

// Gives each arc the number of its list among the sliced ones.
__global__ void assign_slices(const u64* __restrict__ offsets, const int* __restrict__ heads, i64 num_vertices,
                              i64 num_arcs, int slice_length, int* __restrict__ lists) {
    for_each_item(offsets, num_vertices, num_arcs, [&](i64 arc, int tail) {
        lists[arc] = heads[arc] / slice_length * (int)num_vertices + tail;
    });
}

// Finds how many lists end before each tile, and before the one after the last.
__global__ void divide_into_tiles(const u64* __restrict__ offsets, i64 num_lists, i64 num_tiles,
                                  int* __restrict__ first_lists) {
    FOR_EACH(tile, num_tiles + 1) {
        i64 low = 0, high = num_lists;
        while (low < high) {
            const i64 middle = (low + high) / 2;
            if ((i64)offsets[middle + 1] + middle < tile * TILE_ITEMS) low = middle + 1;
            else high = middle;
        }
        first_lists[tile] = (int)low;
    }
}

// The lists are read as streams, which leaves the cache to the vector.
__device__ inline void fetch_terms(const int* heads, const double* factors, int count, const i64* vector, i64* terms) {
    i64 fetched[LANE_ITEMS];
#pragma unroll
    for (int step = 0; step < LANE_ITEMS; step++) {
        const int place = 32 * step + threadIdx.x % 32;
        fetched[step] = place < count ? __ldg(vector + __ldcs(heads + place)) : 0;
    }
#pragma unroll
    for (int step = 0; step < LANE_ITEMS; step++) {
        const int place = 32 * step + threadIdx.x % 32;
        terms[place] = factors && place < count ? (i64)((double)fetched[step] * __ldcs(factors + place)) : fetched[step];
    }
}

// Replaces a tile's terms by their running totals, and returns the sum of this lane's terms.
__device__ inline i64 accumulate(i64* terms) {
    i64 *const own = terms + threadIdx.x % 32 * LANE_ITEMS, totals[LANE_ITEMS], sum = 0;
#pragma unroll
    for (int step = 0; step < LANE_ITEMS; step++) totals[step] = sum += own[step];
    const i64 before = warp_running_total(sum) - sum;
#pragma unroll
    for (int step = 0; step < LANE_ITEMS; step++) own[step] = before + totals[step];
    return sum;
}

// An arc's term is its head's value, times its factor if there are `factors`, rounded towards 0. `sums` must start as
// zeros. `total` gains all the terms.
__global__ void multiply_adjacency(const u64* __restrict__ offsets, const int* __restrict__ heads,
                                   const double* __restrict__ factors, i64 num_vertices, i64 num_lists, i64 num_arcs,
                                   const int* __restrict__ first_lists, i64 num_tiles,
                                   const i64* __restrict__ vector, i64* sums, i64* total) {
    __shared__ i64 of_warps[BLOCK_WARPS][1 + TILE_ITEMS];
    i64 *const running = of_warps[threadIdx.x / 32], own_total = 0;
    if (threadIdx.x % 32 == 0) running[0] = 0;
    FOR_EACH(item, 32 * num_tiles) {
        const i64 tile = item / 32, first = first_lists[tile], last = first_lists[tile + 1];
        const i64 start = tile * TILE_ITEMS - first, stop = min((tile + 1) * TILE_ITEMS - last, num_arcs);
        fetch_terms(heads + start, factors ? factors + start : nullptr, (int)(stop - start), vector, running + 1);
        __syncwarp();
        own_total += accumulate(running + 1);
        __syncwarp();
        for (i64 list = first + threadIdx.x % 32; list <= min(last, num_lists - 1); list += 32) {
            const i64 from = max((i64)__ldcs(offsets + list), start), to = min((i64)__ldcs(offsets + list + 1), stop);
            const i64 sum = running[to - start] - running[from - start];
            const bool is_whole_sum = num_lists == num_vertices && list != first && list != last;
            if (is_whole_sum) __stcs(sums + list, sum);
            else if (sum) atomicAdd((u64*)sums + (u32)list % (u32)num_vertices, (u64)sum);
        }
        __syncwarp();
    }
    block_atomic_add((u64*)total, own_total);
}
