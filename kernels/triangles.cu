// The triangles at each vertex of a simple graph whose lists ascend.
//
// Each edge is kept only at its end of lower degree, so no list is longer than the square root of the arcs. A triangle
// is then found once: its lowest corner has an arc to its middle one, and both have an arc to its top one.
//
// A block takes a tile of the kept arcs, and hashes their heads in shared memory (after TRUST: Pandey and others, TPDS
// 2021). Those are the tops that it looks for. A few lanes take each arc to a middle, and look up the heads of that
// one's list. All three corners belong to the lowest one's list, so they are tallied in shared memory too, and an arc
// takes at most one atomic outside it. A list may lie in several tiles, each of which looks for its own range of tops.
#include "block_table.cuh"
#include "frontier.cuh"
#include "selection.cuh"

constexpr int TILE_ARCS = 512;  // gpugraph/gpu/triangles.py follows this
constexpr int SLOTS_PER_ARC = 4, LANES = 8, NO_HEAD = -1, ABSENT = -1;

__global__ void measure_degrees(const u64* __restrict__ offsets, i64 num_vertices, int* __restrict__ degrees) {
    FOR_EACH(vertex, num_vertices) degrees[vertex] = (int)(offsets[vertex + 1] - offsets[vertex]);
}

__global__ void select_kept(const u64* __restrict__ offsets, const int* __restrict__ heads, i64 num_vertices,
                            i64 num_arcs, const int* __restrict__ degrees, u32* __restrict__ is_kept) {
    for_each_item(offsets, num_vertices, num_arcs, [&](i64 arc, int tail) {
        const int head = heads[arc], ours = degrees[tail], theirs = degrees[head];
        select_if(ours < theirs || (ours == theirs && tail < head), arc, num_arcs, is_kept);
    });
}

__global__ void gather_kept(const u64* __restrict__ offsets, const int* __restrict__ heads, i64 num_vertices,
                            i64 num_arcs, const u32* __restrict__ is_kept, const u64* __restrict__ ends,
                            u64* __restrict__ kept_offsets, int* __restrict__ kept_tails, int* __restrict__ kept_heads) {
    for_each_item(offsets, num_vertices, num_arcs, [&](i64 arc, int tail) {
        if (!has_bit(is_kept, arc)) return;
        const u64 place = selected_before(is_kept, ends, arc);
        kept_tails[place] = tail;
        kept_heads[place] = heads[arc];
    });
    FOR_EACH(vertex, num_vertices + 1) kept_offsets[vertex] = selected_before(is_kept, ends, offsets[vertex]);
}

__device__ inline bool has_arc(const u64* offsets, const int* heads, int tail, int head) {
    const i64 start = offsets[tail], size = offsets[tail + 1] - start;
    const i64 place = first_not_below(heads + start, size, head);
    return place < size && heads[start + place] == head;
}

// How many arcs of the directed graph lie along each kept edge: 1 or 2.
__global__ void count_directions(const int* __restrict__ tails, const int* __restrict__ heads, i64 num_edges,
                                 const u64* __restrict__ out_offsets, const int* __restrict__ out_heads,
                                 u8* __restrict__ along) {
    FOR_EACH(edge, num_edges)
        along[edge] = has_arc(out_offsets, out_heads, tails[edge], heads[edge]) +
                      has_arc(out_offsets, out_heads, heads[edge], tails[edge]);
}

// The part of one list that lies in a tile, by places in the tile.
struct Part {
    int from, to;
};

// Each part has a hash table of its own, in the slots that belong to its places.
struct Tile {
    int head_in[SLOTS_PER_ARC * TILE_ARCS];
    unsigned short place_in[SLOTS_PER_ARC * TILE_ARCS];
    u32 at_head[TILE_ARCS], at_tail[TILE_ARCS];  // the tallies. A tail's is at the first place of its part

    __device__ static int first_slot(Part part, int head) {
        return SLOTS_PER_ARC * part.from + __umulhi(head * 0x9e3779b1u, SLOTS_PER_ARC * (part.to - part.from));
    }

    __device__ static int next_slot(Part part, int slot) {
        return slot + 1 == SLOTS_PER_ARC * part.to ? SLOTS_PER_ARC * part.from : slot + 1;
    }

    __device__ void insert(Part part, int head, int place) {
        int slot = first_slot(part, head);
        while (atomicCAS(head_in + slot, NO_HEAD, head) != NO_HEAD) slot = next_slot(part, slot);
        place_in[slot] = place;
    }

    __device__ int place_of(Part part, int head) const {
        for (int slot = first_slot(part, head);; slot = next_slot(part, slot)) {
            const int held = head_in[slot];
            if (held == head) return place_in[slot];
            if (held == NO_HEAD) return ABSENT;
        }
    }
};

// The kept arcs, and the range of them that is a block's tile.
struct Kept {
    const u64* offsets;
    const int *tails, *heads;
    const u8* along;
    i64 start, stop;

    __device__ Part part_of(int tail) const {
        return {(int)(max((i64)offsets[tail], start) - start), (int)(min((i64)offsets[tail + 1], stop) - start)};
    }

    __device__ u32 weight_of(i64 arc) const { return along ? along[arc] : 1; }
};

// Tallies this lane's share of the triangles that have that arc from their lowest corner to their middle one, and their
// top in the tile. Returns what the middle one gains.
__device__ inline u32 close_triangles(const Kept& kept, i64 arc, Tile& tile) {
    const int lowest = kept.tails[arc], middle = kept.heads[arc];
    const Part part = kept.part_of(lowest);
    const int least_top = kept.heads[kept.start + part.from], greatest_top = kept.heads[kept.start + part.to - 1];
    const i64 list = kept.offsets[middle];
    const int size = (int)(kept.offsets[middle + 1] - list);
    const bool is_later_part = (i64)kept.offsets[lowest] < kept.start;
    const int skipped = is_later_part ? (int)first_not_below(kept.heads + list, size, least_top) : 0;
    u32 at_lowest = 0, at_middle = 0;
    for (int index = skipped + threadIdx.x % LANES; index < size; index += LANES) {
        const int top = kept.heads[list + index];
        if (top > greatest_top) break;
        const int place = tile.place_of(part, top);
        if (place == ABSENT) continue;
        atomicAdd(tile.at_head + place, kept.weight_of(arc));
        at_lowest += kept.weight_of(list + index);
        at_middle += kept.weight_of(kept.start + place);
    }
    if (at_lowest) atomicAdd(tile.at_tail + part.from, at_lowest);
    return at_middle;
}

// With `along`, a triangle counts at each corner as many times as the opposite side has arcs. Without, it counts once.
// The tallies leave through a table, since a hub is in many lists.
__global__ void count_triangles(const u64* __restrict__ offsets, const int* __restrict__ tails,
                                const int* __restrict__ heads, i64 num_edges, const u8* __restrict__ along,
                                u64* counts) {
    __shared__ Tile tile;
    __shared__ BlockTable table;
    table.open(0);
    for (i64 start = (i64)blockIdx.x * TILE_ARCS; start < num_edges; start += (i64)gridDim.x * TILE_ARCS) {
        const Kept kept = {offsets, tails, heads, along, start, min(start + TILE_ARCS, num_edges)};
        const int size = (int)(kept.stop - start);
        for (int slot = threadIdx.x; slot < SLOTS_PER_ARC * size; slot += blockDim.x) tile.head_in[slot] = NO_HEAD;
        __syncthreads();
        for (int place = threadIdx.x; place < size; place += blockDim.x) {
            tile.insert(kept.part_of(tails[start + place]), heads[start + place], place);
            tile.at_head[place] = tile.at_tail[place] = 0;
        }
        __syncthreads();
        const i64 last = offsets[tails[kept.stop - 1] + 1];
        for (i64 arc = offsets[tails[start]] + threadIdx.x / LANES; arc < last; arc += blockDim.x / LANES) {
            const u32 at_middle = close_triangles(kept, arc, tile);
            if (arc < start || arc >= kept.stop) table.add(counts, heads[arc], at_middle);
            else if (at_middle) atomicAdd(tile.at_head + (arc - start), at_middle);
        }
        __syncthreads();
        for (int place = threadIdx.x; place < size; place += blockDim.x) {
            table.add(counts, heads[start + place], tile.at_head[place]);
            table.add(counts, tails[start + place], tile.at_tail[place]);
        }
    }
    table.flush_sums(counts);
}
