// Compressed sparse rows from an edge list, by a counting sort. The host sums the degrees between the two kernels.
//
// A block takes one edge for each thread at a time, and makes one atomic for each tail among them. So the arcs of a hub
// do not queue at its cell. The table is emptied for each such tile: in a sorted list, a hub may come at any point.
#include "block_table.cuh"
#include "selection.cuh"

__global__ void count_arcs(const int* __restrict__ tails, i64 num_edges, u64* degree) {
    __shared__ BlockTable table;
    FOR_EACH_IN_TILES(edge, num_edges) {
        table.open(0);
        if (edge < num_edges) table.add(degree, tails[edge], 1);
        table.flush_sums(degree);
    }
}

// What `atomicAdd(cursor + tail, 1)` would return. Every thread of the block must call it, with or without an edge.
__device__ inline u64 claim_arc(u64* cursor, bool has_edge, u32 tail) {
    __shared__ BlockTable table;
    __shared__ u64 first_arc[BlockTable::SLOTS];
    table.open(0);
    const int slot = has_edge ? table.slot_of(tail) : -1;
    const u32 rank = slot < 0 ? 0 : atomicAdd(table.low + slot, 1u);  // among the tile's edges with this tail
    __syncthreads();
    if (slot >= 0 && rank == 0) first_arc[slot] = atomicAdd(cursor + tail, (u64)table.low[slot]);
    __syncthreads();
    if (slot >= 0) return first_arc[slot] + rank;
    return has_edge ? atomicAdd(cursor + tail, 1ull) : 0;
}

// `bits` and `lengths` are null if the graph has no weights.
template <typename Bits>
__global__ void place_arcs(const int* __restrict__ u, const int* __restrict__ v, const Bits* __restrict__ bits,
                           i64 num_edges, u64* cursor, int* __restrict__ heads, Bits* __restrict__ lengths) {
    FOR_EACH_IN_TILES(edge, num_edges) {
        const bool has_edge = edge < num_edges;
        const u64 arc = claim_arc(cursor, has_edge, has_edge ? u[edge] : 0);
        if (!has_edge) continue;
        heads[arc] = v[edge];
        if (bits) lengths[arc] = bits[edge];
    }
}

// Lists without loops or repeats come from a sort instead, of one word for each arc: its tail above its head.
__global__ void pack_arcs(const int* __restrict__ u, const int* __restrict__ v, i64 num_edges,
                          u64* __restrict__ forwards, u64* __restrict__ backwards) {
    FOR_EACH(edge, num_edges) {
        forwards[edge] = (u64)u[edge] << 32 | (u32)v[edge];
        if (backwards) backwards[edge] = (u64)v[edge] << 32 | (u32)u[edge];
    }
}

__global__ void select_distinct(const u64* __restrict__ keys, i64 count, u32* __restrict__ is_kept) {
    FOR_EACH(arc, count)
        select_if(keys[arc] >> 32 != (u32)keys[arc] && (arc == 0 || keys[arc - 1] != keys[arc]), arc, count, is_kept);
}

__global__ void unpack_distinct(const u64* __restrict__ keys, i64 count, i64 num_vertices,
                                const u32* __restrict__ is_kept, const u64* __restrict__ ends, u64* __restrict__ offsets,
                                int* __restrict__ heads) {
    FOR_EACH(arc, count) if (has_bit(is_kept, arc)) heads[selected_before(is_kept, ends, arc)] = (int)keys[arc];
    FOR_EACH(vertex, num_vertices + 1)
        offsets[vertex] = selected_before(is_kept, ends, first_not_below(keys, count, (u64)vertex << 32));
}
