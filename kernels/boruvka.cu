// The spanning forest by edge-parallel Boruvka: flags on the chosen edges.
//
// Each edge that joins two components bids at both roots, and each root then hooks across its best bid. Edges that
// still cross go to the next worklist with their ends replaced by roots, so the list shrinks and later finds are short.
// Nothing is sorted or contracted. The method follows ECL-MST (Fallin, Gonzalez, Seo and Burtscher, SC 2023), with
// hooking done once a root instead of once an edge, which halves the passes over the list.
//
// Lengths of lists stay on the device in `sizes`, one cell a round, so the host can queue several rounds unseen.
#include "common.cuh"

struct alignas(16) Item {
    int a, b;
    u64 bid;
};

// Bids for the input edges within the cut that still cross, and lists as many of them as there is room for.
template <typename Bits>
__global__ void collect_edges(const int* __restrict__ u, const int* __restrict__ v, const Bits* __restrict__ bits,
                              const i64* __restrict__ fields, i64 num_edges, i64 cut_key, i64 cut_position,
                              int* parent, u64* best, u64* __restrict__ list, i64 room, u32* size) {
    const Order<Bits> order(bits, fields);
    FOR_EACH(edge, num_edges) {
        const i64 key = order.key(edge);
        if (precedes(cut_key, cut_position, key, edge)) continue;
        const Item item = {find(parent, u[edge]), find(parent, v[edge]), order.bid(key, edge)};
        if (item.a == item.b) continue;
        order.offer(best + item.a, item.bid);
        order.offer(best + item.b, item.bid);
        const u32 slot = atomicAdd(size, 1u);
        if (slot < room) ((Item*)list)[slot] = item;
    }
}

// Joins each root across its best bid, and clears the bid for the next round. The chosen edges form a forest,
// so the joins may happen in any order.
__global__ void hook_roots(const int* __restrict__ u, const int* __restrict__ v, u64 position_mask, i64 num_vertices,
                           int* parent, u64* __restrict__ best, u8* __restrict__ chosen,
                           const u32* __restrict__ size) {
    if (*size == 0) return;
    FOR_EACH(vertex, num_vertices) {
        const u64 bid = best[vertex];
        if (bid == NO_BID) continue;
        best[vertex] = NO_BID;
        const u64 edge = bid & position_mask;
        chosen[edge] = 1;
        join(parent, u[edge], v[edge]);
    }
}

// Moves the `sizes[0]` edges that still cross to the next list, counted in `sizes[1]`, and bids for them.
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
        order.offer(best + item.a, item.bid);
        order.offer(best + item.b, item.bid);
        ((Item*)next)[atomicAdd(sizes + 1, 1u)] = item;
    }
}
