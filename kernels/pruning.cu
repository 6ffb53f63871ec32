// Max-edge pruning (Lee and Choi, JIIBC 2014): flags on the edges to delete.
//
// A vertex marks its heaviest edges, all ties, if at least two lighter ones remain. Loops take no part. The exact rule
// then clears the mark of every edge whose ends are not joined at lower levels of the order. The published rule clears
// only the lightest edge of a vertex that would be left with none.
#include "edge_order.cuh"
#include "union_find.cuh"

// A stale maximum is a smaller one, which costs only an atomic.
template <typename Bits>
__global__ void find_heaviest(const int* __restrict__ u, const int* __restrict__ v, const Bits* __restrict__ bits,
                              const i64* __restrict__ fields, i64 num_edges, i64* heaviest) {
    const Order<Bits> order(bits, fields);
    FOR_EACH(edge, num_edges) {
        const int a = u[edge], b = v[edge];
        if (a == b) continue;
        const i64 key = order.key(edge);
        if (key > heaviest[a]) atomicMax(heaviest + a, key);
        if (key > heaviest[b]) atomicMax(heaviest + b, key);
    }
}

// Only "at least two" matters, so a hub's counter is soon left alone. A stale count is a smaller one.
template <typename Bits>
__global__ void count_lighter(const int* __restrict__ u, const int* __restrict__ v, const Bits* __restrict__ bits,
                              const i64* __restrict__ fields, i64 num_edges, const i64* __restrict__ heaviest,
                              u32* lighter) {
    const Order<Bits> order(bits, fields);
    FOR_EACH(edge, num_edges) {
        const int a = u[edge], b = v[edge];
        if (a == b) continue;
        const i64 key = order.key(edge);
        if (key < heaviest[a] && lighter[a] < 2) atomicAdd(lighter + a, 1u);
        if (key < heaviest[b] && lighter[b] < 2) atomicAdd(lighter + b, 1u);
    }
}

template <typename Bits>
__global__ void mark_heaviest(const int* __restrict__ u, const int* __restrict__ v, const Bits* __restrict__ bits,
                              const i64* __restrict__ fields, i64 num_edges, const i64* __restrict__ heaviest,
                              const u32* __restrict__ lighter, u8* __restrict__ marked) {
    const Order<Bits> order(bits, fields);
    FOR_EACH(edge, num_edges) {
        const int a = u[edge], b = v[edge];
        const i64 key = order.key(edge);
        marked[edge] = a != b && ((key == heaviest[a] && lighter[a] >= 2) || (key == heaviest[b] && lighter[b] >= 2));
    }
}

// An edge's level is the number of pivots, rows of (key, position), that it does not precede. The next two kernels sort
// the edges by counting, into two buckets for each level: its marked edges, and then the others. They must run on the
// same grid, since `counts` has a row for each bucket and a column for each block.
constexpr int MAX_BUCKETS = 2 * 33;  // follows PRUNING_LEVELS

template <typename Bits>
__global__ void assign_buckets(const Bits* __restrict__ bits, const i64* __restrict__ fields, i64 num_edges,
                               const i64* __restrict__ pivots, int num_pivots, const u8* __restrict__ marked,
                               u8* __restrict__ buckets, u64* __restrict__ counts) {
    __shared__ u32 sizes[MAX_BUCKETS];
    if (threadIdx.x < MAX_BUCKETS) sizes[threadIdx.x] = 0;
    __syncthreads();
    const Order<Bits> order(bits, fields);
    FOR_EACH(edge, num_edges) {
        const i64 key = order.key(edge);
        int low = 0, high = num_pivots;
        while (low < high) {
            const int middle = (low + high) / 2;
            if (precedes(key, edge, pivots[2 * middle], pivots[2 * middle + 1])) high = middle;
            else low = middle + 1;
        }
        atomicAdd(sizes + (buckets[edge] = 2 * low + !marked[edge]), 1u);
    }
    __syncthreads();
    if (threadIdx.x < MAX_BUCKETS) counts[threadIdx.x * gridDim.x + blockIdx.x] = sizes[threadIdx.x];
}

__device__ inline u64 pair_of(int a, int b) { return (u64)a << 32 | (u32)b; }

// An entry is a marked edge's position, or the ends of any other. `starts` are the sums of the counts before.
__global__ void sort_by_bucket(const int* __restrict__ u, const int* __restrict__ v, const u8* __restrict__ buckets,
                               i64 num_edges, const u64* __restrict__ starts, u64* __restrict__ entries) {
    __shared__ u32 placed[MAX_BUCKETS];
    if (threadIdx.x < MAX_BUCKETS) placed[threadIdx.x] = 0;
    __syncthreads();
    FOR_EACH(edge, num_edges) {
        const int bucket = buckets[edge];
        const u64 slot = starts[bucket * gridDim.x + blockIdx.x] + atomicAdd(placed + bucket, 1u);
        entries[slot] = bucket % 2 ? pair_of(u[edge], v[edge]) : edge;
    }
}

// Takes one level's marked edges, and leaves their ends in their entries.
__global__ void clear_unproven(const int* __restrict__ u, const int* __restrict__ v, u64* __restrict__ entries,
                               i64 count, int* parent, u8* __restrict__ marked) {
    FOR_EACH(index, count) {
        const u64 edge = entries[index];
        if (find(parent, u[edge]) != find(parent, v[edge])) marked[edge] = 0;
        entries[index] = pair_of(u[edge], v[edge]);
    }
}

__global__ void union_level(const u64* __restrict__ entries, i64 count, int* parent) {
    FOR_EACH(index, count) atomic_union(parent, (int)(entries[index] >> 32), (int)entries[index]);
}

// Each vertex's lightest among the candidates whose flag is `wanted`.
template <typename Bits>
__global__ void find_lightest(const int* __restrict__ u, const int* __restrict__ v, const Bits* __restrict__ bits,
                              const i64* __restrict__ fields, const i64* __restrict__ candidates, i64 num_candidates,
                              const u8* __restrict__ marked, u8 wanted, u64* lightest) {
    const Order<Bits> order(bits, fields);
    FOR_EACH(index, num_candidates) {
        const i64 edge = candidates[index];
        if (marked[edge] != wanted) continue;
        const u64 packed = order.pack(order.key(edge), edge);
        order.offer(lightest + u[edge], packed);
        order.offer(lightest + v[edge], packed);
    }
}

// A lighter parallel edge is proof too. Files that list both directions have one on the same level for every edge.
__global__ void mark_twins(const int* __restrict__ u, const int* __restrict__ v, const i64* __restrict__ candidates,
                           i64 num_candidates, const u64* __restrict__ lightest, u64 position_mask,
                           u8* __restrict__ marked) {
    FOR_EACH(index, num_candidates) {
        const i64 edge = candidates[index];
        if (marked[edge]) continue;
        const int a = u[edge], b = v[edge];
        const i64 at_a = lightest[a] & position_mask, at_b = lightest[b] & position_mask;
        marked[edge] = (at_a != edge && (u[at_a] ^ v[at_a]) == (a ^ b)) || (at_b != edge && (u[at_b] ^ v[at_b]) == (a ^ b));
    }
}

__global__ void flag_kept_ends(const int* __restrict__ u, const int* __restrict__ v, const u8* __restrict__ marked,
                               i64 num_edges, u8* has_edge) {
    FOR_EACH(edge, num_edges) {
        if (!marked[edge] && u[edge] != v[edge]) has_edge[u[edge]] = has_edge[v[edge]] = 1;
    }
}

__global__ void restore_lightest(const u64* __restrict__ lightest, const u8* __restrict__ has_edge, u64 position_mask,
                                 i64 num_vertices, u8* __restrict__ marked) {
    FOR_EACH(vertex, num_vertices) {
        if (!has_edge[vertex] && lightest[vertex] != NO_EDGE) marked[lightest[vertex] & position_mask] = 0;
    }
}
