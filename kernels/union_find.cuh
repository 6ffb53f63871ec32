// Disjoint sets in one array of parents, for any number of threads at once.
#include "common.cuh"

// The root of a vertex. Halving the path keeps a long chain from being walked again by every thread.
// It never writes a root, so it is safe beside `atomic_union`.
__device__ inline int find(int* parent, int vertex) {
    int above = volatile_load(parent + vertex);
    while (true) {
        const int top = volatile_load(parent + above);
        if (top == above) return above;
        *(volatile int*)(parent + vertex) = top;
        vertex = top;
        above = volatile_load(parent + vertex);
    }
}

// Hooks the larger root under the smaller, so no cycle can form and a root is its set's least vertex.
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
