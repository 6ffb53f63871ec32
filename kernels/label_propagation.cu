// Connected components by label propagation: each vertex gets the least vertex of its component.
//
// Passing labels only between neighbours needs as many rounds as the graph is wide. Here an edge passes the smaller
// label to the other end's root, and reading a label shortens the path to it, so one round over the edges is enough
// on any graph (after ECL-CC: Jaiganesh and Burtscher, HPDC 2018).
#include "union_find.cuh"

__global__ void propagate_labels(const int* __restrict__ u, const int* __restrict__ v, i64 num_edges, int* parent) {
    FOR_EACH(edge, num_edges) atomic_union(parent, u[edge], v[edge]);
}

// Roots go to their own array: in `parent`, another thread's path halving could overwrite them.
__global__ void read_roots(i64 num_vertices, int* parent, int* __restrict__ root, int* __restrict__ is_root) {
    FOR_EACH(vertex, num_vertices) {
        root[vertex] = find(parent, (int)vertex);
        is_root[vertex] = root[vertex] == vertex;
    }
}

// Turns roots into component numbers and counts the members. A thread adds a run of one label at once, since
// most vertices share the giant component's counter.
__global__ void number_components(i64 num_vertices, const int* __restrict__ roots_so_far, int* __restrict__ label,
                                  u64* sizes) {
    int current = 0;
    u64 run = 0;
    FOR_EACH(vertex, num_vertices) {
        const int number = roots_so_far[label[vertex]] - 1;
        label[vertex] = number;
        if (number != current && run) {
            atomicAdd(sizes + current, run);
            run = 0;
        }
        current = number;
        run++;
    }
    if (run) atomicAdd(sizes + current, run);
}
