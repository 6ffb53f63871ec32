// The spanning forest by edge-parallel Boruvka: flags on the chosen edges.
//
// Each edge that joins two components is offered to both roots, and each root then hooks across the lightest. Edges that
// still cross go to the next worklist with their ends replaced by roots, so the list shrinks and later finds are short.
// Nothing is sorted or contracted. The method follows ECL-MST (Fallin, Gonzalez, Seo and Burtscher, SC 2023), with
// hooking done once a root instead of once an edge, which halves the passes over the list.
//
// Lengths of lists stay on the device in `sizes`, one cell a round, so the host can queue several rounds at once.
#include "edge_order.cuh"
#include "union_find.cuh"

struct alignas(16) Item {
    int a, b;
    u64 packed;
};

// Offers the input edges up to the pivot that still cross, and lists as many of them as `list` can hold.
template <typename Bits>
__global__ void collect_edges(const int* __restrict__ u, const int* __restrict__ v, const Bits* __restrict__ bits,
                              const i64* __restrict__ fields, i64 num_edges, i64 pivot_key, i64 pivot_position,
                              int* parent, u64* best, u64* __restrict__ list, i64 capacity, u32* size) {
    const Order<Bits> order(bits, fields);
    FOR_EACH(edge, num_edges) {
        const i64 key = order.key(edge);
        if (precedes(pivot_key, pivot_position, key, edge)) continue;
        const Item item = {find(parent, u[edge]), find(parent, v[edge]), order.pack(key, edge)};
        if (item.a == item.b) continue;
        order.offer(best + item.a, item.packed);
        order.offer(best + item.b, item.packed);
        const u32 slot = atomicAdd(size, 1u);
        if (slot < capacity) ((Item*)list)[slot] = item;
    }
}

// Joins each root across its lightest edge, and clears that for the next round. The chosen edges form a forest,
// so the unions may happen in any order.
__global__ void hook_roots(const int* __restrict__ u, const int* __restrict__ v, u64 position_mask, i64 num_vertices,
                           int* parent, u64* __restrict__ best, u8* __restrict__ chosen,
                           const u32* __restrict__ size) {
    if (*size == 0) return;
    FOR_EACH(vertex, num_vertices) {
        const u64 packed = best[vertex];
        if (packed == NO_EDGE) continue;
        best[vertex] = NO_EDGE;
        const u64 edge = packed & position_mask;
        chosen[edge] = 1;
        atomic_union(parent, u[edge], v[edge]);
    }
}

// Moves the `sizes[0]` edges that still cross to the next list, counted in `sizes[1]`, and offers them.
template <typename Bits>
__global__ void shrink_list(const Bits* __restrict__ bits, const i64* __restrict__ fields,
                            const u64* __restrict__ list, u64* __restrict__ next, int* parent, u64* best, u32* sizes) {
    const Order<Bits> order(bits, fields);
    const i64 size = sizes[0];
    FOR_EACH(slot, size) {
        Item item = ((const Item*)list)[slot];
        item.a = find(parent, item.a);
        item.b = find(parent, item.b);
        if (item.a == item.b) continue;
        order.offer(best + item.a, item.packed);
        order.offer(best + item.b, item.packed);
        ((Item*)next)[atomicAdd(sizes + 1, 1u)] = item;
    }
}
