// Disjoint sets in one array of parents, for any number of threads at once.
#include "common.cuh"

// The root of a vertex. Halving the path keeps a long chain from being walked again by every thread.
// It never writes a root, so it is safe beside `atomic_union`. A stale parent is still in the vertex's set, so beside
// unions the result may be a former root; in a launch without unions it is the root.
__device__ inline int find(int* parent, int vertex) {
    int above = parent[vertex];
    while (true) {
        const int top = parent[above];
        if (top == above) return above;
        parent[vertex] = top;
        vertex = top;
        above = parent[vertex];
    }
}

// Hooks the larger root under the smaller, so no cycle can form and a root is its set's least vertex.
// The swap refuses a former root, and returns a smaller vertex of its set from which to go on.
__device__ inline void atomic_union(int* parent, int a, int b) {
    a = find(parent, a);
    b = find(parent, b);
    while (a != b) {
        const int low = a < b ? a : b, high = a < b ? b : a;
        const int seen = atomicCAS(parent + high, high, low);
        if (seen == high) return;
        a = find(parent, seen);
        b = find(parent, low);
    }
}
