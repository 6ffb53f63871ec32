// Connected components by label propagation: each vertex gets the least vertex of its component.
//
// Passing labels only between neighbours needs as many rounds as the graph is wide. Here an edge passes one end's label
// to the other end's root, and reading a label shortens the path to it, so one round over the edges is enough on any
// graph (after ECL-CC: Jaiganesh and Burtscher, HPDC 2018). Three passes over the vertices then name each component
// after its least vertex, number the components in that order, and count their members.
#include "block_table.cuh"
#include "union_find.cuh"

__global__ void propagate_labels(const int* __restrict__ u, const int* __restrict__ v, i64 num_edges, int* parent) {
    FOR_EACH(edge, num_edges) atomic_union(parent, u[edge], v[edge]);
}

// Roots go to their own array: in `parent`, another thread's path halving could overwrite them.
// `least` starts with each vertex's own number. A stale value there is a greater one, which costs only an update.
__global__ void read_roots(i64 num_vertices, int* parent, int* __restrict__ root, u32* least) {
    __shared__ BlockTable table;
    table.open(~0u);
    FOR_EACH(vertex, num_vertices) {
        const int found = root[vertex] = find(parent, (int)vertex);
        if (vertex < found && vertex < least[found]) table.lower(least, found, (u32)vertex);
    }
    table.flush_minima(least);
}

// Replaces each root by its component's least vertex.
__global__ void name_by_least(i64 num_vertices, const u32* __restrict__ least, int* __restrict__ label,
                              int* __restrict__ is_least) {
    FOR_EACH(vertex, num_vertices) {
        label[vertex] = least[label[vertex]];
        is_least[vertex] = label[vertex] == vertex;
    }
}

// `sizes` start at 1, for the least vertex. A thread adds a run of one label at once, since most vertices are in the
// giant component.
__global__ void number_components(i64 num_vertices, const int* __restrict__ least_so_far, int* __restrict__ label,
                                  u64* sizes) {
    __shared__ BlockTable table;
    table.open(0);
    int current = 0;
    u64 run = 0;
    FOR_EACH(vertex, num_vertices) {
        const int least = label[vertex], number = label[vertex] = least_so_far[least] - 1;
        if (least == vertex) continue;
        if (number != current) table.add(sizes, current, run), run = 0;
        current = number;
        run++;
    }
    table.add(sizes, current, run);
    table.flush_sums(sizes);
}
