// Compressed sparse rows from an edge list, by a counting sort. The host sums the degrees between the two kernels.
#include "common.cuh"

__global__ void count_arcs(const int* __restrict__ tails, i64 num_edges, u64* degree) {
    FOR_EACH(edge, num_edges) atomicAdd(degree + tails[edge], 1ull);
}

// `bits` and `lengths` are null if the graph has no weights.
template <typename Bits>
__global__ void place_arcs(const int* __restrict__ u, const int* __restrict__ v, const Bits* __restrict__ bits,
                           i64 num_edges, u64* cursor, int* __restrict__ heads, Bits* __restrict__ lengths) {
    FOR_EACH(edge, num_edges) {
        const u64 arc = atomicAdd(cursor + u[edge], 1ull);
        heads[arc] = v[edge];
        if (bits) lengths[arc] = bits[edge];
    }
}
