// The triangles at each vertex of a simple graph whose lists ascend.
//
// Each edge is kept only at its end of lower degree, so no list is longer than the square root of the arcs. A few
// threads take each kept edge. They share out the shorter of its ends' lists, and search the longer one for each item.
// Triangles gather at the hubs, so a block adds up its counts before they go to global memory.
#include "block_table.cuh"

constexpr int LANES = 4;  // threads for an edge; gpugraph/gpu/triangles.py follows this

__device__ inline u64 rank_of(const u64* offsets, i64 vertex) {
    return (offsets[vertex + 1] - offsets[vertex]) << 32 | vertex;
}

__global__ void flag_kept(const u64* __restrict__ offsets, const int* __restrict__ heads, i64 num_vertices,
                          i64 num_arcs, u64* __restrict__ is_kept) {
    FOR_EACH(arc, num_arcs)
        is_kept[arc] = rank_of(offsets, heads[arc]) > rank_of(offsets, owner_of(offsets, num_vertices, arc));
}

// `kept_before` has a cell for each arc, and a last one for the total.
__global__ void gather_kept(const u64* __restrict__ offsets, const int* __restrict__ heads, i64 num_vertices,
                            i64 num_arcs, const u64* __restrict__ kept_before, u64* __restrict__ kept_offsets,
                            int* __restrict__ kept_tails, int* __restrict__ kept_heads, int* __restrict__ degrees) {
    FOR_EACH(arc, num_arcs) {
        if (kept_before[arc + 1] == kept_before[arc]) continue;
        kept_tails[kept_before[arc]] = (int)owner_of(offsets, num_vertices, arc);
        kept_heads[kept_before[arc]] = heads[arc];
    }
    FOR_EACH(vertex, num_vertices + 1) kept_offsets[vertex] = kept_before[offsets[vertex]];
    FOR_EACH(vertex, num_vertices) degrees[vertex] = (int)(offsets[vertex + 1] - offsets[vertex]);
}

// The arc from `tail` to `head`, or -1.
__device__ inline i64 find_arc(const u64* offsets, const int* heads, int tail, int head) {
    const i64 start = offsets[tail], size = offsets[tail + 1] - start;
    const i64 place = first_not_below(heads + start, size, head);
    return place < size && heads[start + place] == head ? start + place : -1;
}

// How many arcs of the directed graph lie along each kept edge: 1 or 2.
__global__ void count_directions(const int* __restrict__ tails, const int* __restrict__ heads, i64 num_edges,
                                 const u64* __restrict__ out_offsets, const int* __restrict__ out_heads,
                                 u8* __restrict__ along) {
    FOR_EACH(edge, num_edges)
        along[edge] = (find_arc(out_offsets, out_heads, tails[edge], heads[edge]) >= 0) +
                      (find_arc(out_offsets, out_heads, heads[edge], tails[edge]) >= 0);
}

// With `along`, a triangle counts at each corner as many times as the opposite side has arcs. Without, it counts once.
__global__ void count_triangles(const u64* __restrict__ offsets, const int* __restrict__ tails,
                                const int* __restrict__ heads, i64 num_edges, const u8* __restrict__ along,
                                u64* counts) {
    __shared__ BlockTable table;
    table.open(0);
    FOR_EACH(item, LANES * num_edges) {
        const i64 edge = item / LANES;
        const int tail = tails[edge], head = heads[edge];
        const bool tail_is_shorter = offsets[tail + 1] - offsets[tail] < offsets[head + 1] - offsets[head];
        const int shorter = tail_is_shorter ? tail : head, longer = tail_is_shorter ? head : tail;
        u64 at_shorter = 0, at_longer = 0;
        for (u64 side = offsets[shorter] + item % LANES; side < offsets[shorter + 1]; side += LANES) {
            const i64 other_side = find_arc(offsets, heads, longer, heads[side]);
            if (other_side < 0) continue;
            table.add(counts, heads[side], along ? along[edge] : 1);
            at_shorter += along ? along[other_side] : 1;
            at_longer += along ? along[side] : 1;
        }
        table.add(counts, shorter, at_shorter);
        table.add(counts, longer, at_longer);
    }
    table.flush_sums(counts);
}
