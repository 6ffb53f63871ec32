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

// A fixed shuffle of the vertices. By their own numbers, the threads on a path or a mesh would all hook the same way at
// once, and leave a chain for one thread to walk (Jayanti and Tarjan, PODC 2016).
__device__ inline u32 rank_of(int vertex) {
    const u32 mixed = (u32)vertex * 0x9e3779b1u;
    return (mixed ^ mixed >> 16) * 0x85ebca6bu;
}

// Hooks the root of higher rank under the other, so no cycle can form.
// The swap refuses a former root, and returns a vertex of its set of lower rank, from which to go on.
__device__ inline void atomic_union(int* parent, int a, int b) {
    a = find(parent, a);
    b = find(parent, b);
    while (a != b) {
        const int low = rank_of(a) < rank_of(b) ? a : b, high = a ^ b ^ low;
        const int seen = atomicCAS(parent + high, high, low);
        if (seen == high) return;
        a = find(parent, seen);
        b = find(parent, low);
    }
}
