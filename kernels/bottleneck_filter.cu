// Dropping streamed edges that cannot be in the forest. gpugraph/cpu/bottleneck_filter.py explains the bounds.
#include "edge_order.cuh"
#include "union_find.cuh"

#define NO_BOUND 0x7fffffffffffffffll

__device__ inline i64 larger(i64 a, i64 b) { return a > b ? a : b; }

template <typename Bits>
__global__ void flag_needed(const int* __restrict__ u, const int* __restrict__ v, const Bits* __restrict__ bits,
                            const i64* __restrict__ fields, i64 num_edges, const i64* __restrict__ bounds,
                            i64 ties_are_needed, u8* __restrict__ flags) {
    const Order<Bits> order(bits, fields);
    FOR_EACH(edge, num_edges) {
        const i64 key = order.key(edge), bound = larger(bounds[u[edge]], bounds[v[edge]]);
        flags[edge] = u[edge] != v[edge] && (key < bound || (key == bound && ties_are_needed) || bound == NO_BOUND);
    }
}

// Every value that a bound has ever held is valid, so a stale load or a lost store only makes the filter weaker.
template <typename Bits>
__global__ void lower_bounds(const int* __restrict__ u, const int* __restrict__ v, const Bits* __restrict__ bits,
                             const i64* __restrict__ fields, i64 num_edges, i64* bounds) {
    const Order<Bits> order(bits, fields);
    FOR_EACH(edge, num_edges) {
        const i64 at_u = bounds[u[edge]], at_v = bounds[v[edge]];
        const i64 through = larger(order.key(edge), at_u < at_v ? at_u : at_v);
        if (through < larger(at_u, at_v)) bounds[at_u > at_v ? u[edge] : v[edge]] = through;
    }
}

template <typename Bits>
__global__ void union_light(const int* __restrict__ u, const int* __restrict__ v, const Bits* __restrict__ bits,
                            const i64* __restrict__ fields, i64 num_edges, i64 pivot, int* parent) {
    const Order<Bits> order(bits, fields);
    FOR_EACH(edge, num_edges) {
        if (order.key(edge) <= pivot) atomic_union(parent, u[edge], v[edge]);
    }
}

// Replaces each sampled vertex by its root, and puts its bound in the second half of the array.
__global__ void sample_roots(i64 count, int* parent, const i64* __restrict__ bounds, i64* __restrict__ sample) {
    FOR_EACH(index, count) {
        sample[count + index] = bounds[sample[index]];
        sample[index] = find(parent, (int)sample[index]);
    }
}

__global__ void seed_bounds(i64 num_vertices, int* parent, i64 hub, i64 pivot, i64 link, i64* __restrict__ bounds) {
    FOR_EACH(vertex, num_vertices) {
        bounds[vertex] = find(parent, (int)vertex) == hub ? pivot : larger(bounds[vertex], link);
    }
}
