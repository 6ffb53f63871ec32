// The spanning forest by edge-parallel Boruvka: a bitmap of the chosen edges.
//
// Each edge that joins two components is offered to both, and each component then hooks across its lightest. Edges that
// still cross go to the next worklist with their ends replaced by roots, so the list shrinks. Nothing is sorted. The
// method follows ECL-MST (Fallin, Gonzalez, Seo and Burtscher, SC 2023), and is arranged to keep scattered accesses in
// the cache: the first round works straight from the input and numbers its components densely, and a bitmap of the
// giant component filters the heavy edges.
//
// Hooks and finds never share a launch, so no hook needs an atomic and no load is volatile.
// Each round's state stays on the device, so the host can queue several rounds at once.
//
// Hooking can make a chain as long as the graph. If every thread walked to its end, the first threads would each walk
// it all before the later ones had begun. So a walk stops after MAX_JUMPS, and the pass is repeated. Each repeat makes
// every chain at least that many times shorter.
#include "edge_order.cuh"
#include "selection.cuh"

struct alignas(16) Item {
    int a, b;
    u64 packed;
};

// A component has one cell. A root's holds its lightest offer or NO_EDGE, and any other's a link towards its root.
constexpr u64 LINK = 1ull << 63;
__device__ inline bool is_link(u64 cell) { return cell >> 62 == 2; }

constexpr int MAX_JUMPS = 32;  // no fewer than there can be rounds, each of which adds one link to a finished path

// Points a component further and further up. Returns its root, or -1 if that is too far. A stale link still leads to
// the same root, and no root becomes a link in this launch.
__device__ inline int root_of(u64* cells, int component) {
    u64 link = cells[component];
    if (!is_link(link)) return component;
    for (int jump = 0; jump < MAX_JUMPS; jump++) {
        const u64 above = cells[(int)link];
        if (!is_link(above)) return (int)link;
        cells[component] = link = above;
    }
    return -1;
}

// What a round leaves to the next.
struct Round {
    u32 size;        // of its list
    u32 is_stalled;  // some edges have not found their roots, and so have not been offered
};

__device__ inline void append(Item item, u64* list, i64 capacity, u32* size) {
    const u32 slot = atomicAdd(size, 1u);
    if (slot < capacity) ((Item*)list)[slot] = item;
}

// The first round, in which each vertex is a component. Only the edges up to the pivot take part. `list` may be null.
template <typename Bits>
__global__ void offer_to_vertices(const int* __restrict__ u, const int* __restrict__ v, const Bits* __restrict__ bits,
                                  const i64* __restrict__ fields, i64 num_edges, i64 pivot_key, i64 pivot_position,
                                  u64* cells, u64* __restrict__ list, i64 capacity, u32* size) {
    const Order<Bits> order(bits, fields);
    FOR_EACH(edge, num_edges) {
        const i64 key = order.key(edge);
        if (precedes(pivot_key, pivot_position, key, edge) || u[edge] == v[edge]) continue;
        const Item item = {u[edge], v[edge], order.pack(key, edge)};
        order.offer(cells + item.a, item.packed);
        order.offer(cells + item.b, item.packed);
        if (list) append(item, list, capacity, size);
    }
}

// Where two vertices choose one edge, the smaller founds a component. Those are numbered upwards in `counts[0]`, and
// vertices with no offer downwards from the end in `counts[1]`, so that the cells in use lie together.
__global__ void hook_vertices(const int* __restrict__ u, const int* __restrict__ v, u64 position_mask, i64 num_vertices,
                              const u64* __restrict__ cells, int* __restrict__ labels, u32* chosen, u32* counts) {
    FOR_EACH(vertex, num_vertices) {
        const u64 packed = cells[vertex], edge = packed & position_mask;
        if (packed == NO_EDGE) {
            labels[vertex] = ~(int)(num_vertices - 1 - atomicAdd(counts + 1, 1u));
            continue;
        }
        const int other = u[edge] != vertex ? u[edge] : v[edge];
        const bool is_founder = vertex < other && cells[other] == packed;
        labels[vertex] = is_founder ? ~(int)atomicAdd(counts, 1u) : other;
        if (!is_founder) set_bit(chosen, edge);
    }
}

// A vertex's label is the complement of its component, or else another vertex of it. This gives every vertex the
// former, or sets `is_stalled`. Every value that a label has held leads to the same component, so a stale one will do.
__global__ void label_vertices(i64 num_vertices, int* labels, u32* is_stalled) {
    FOR_EACH(vertex, num_vertices) {
        int label = labels[vertex];
        for (int jump = 0; jump < MAX_JUMPS && label >= 0; jump++) labels[vertex] = label = labels[label];
        if (label >= 0) *is_stalled = 1;
    }
}

// Labels each vertex with its root again, after the light edges, and notes those of the giant.
__global__ void mark_giant(i64 num_vertices, int* __restrict__ labels, u64* cells, int giant_root,
                           u32* __restrict__ giant) {
    FOR_EACH(vertex, (num_vertices + 31) / 32 * 32) {
        int root = -1;
        if (vertex < num_vertices) {
            root = max(root_of(cells, ~labels[vertex]), 0);  // only a faulty device has a longer path
            labels[vertex] = ~root;
        }
        const u32 word = __ballot_sync(~0u, root == giant_root);
        if (vertex % 32 == 0) giant[vertex / 32] = word;
    }
}

// Replaces each sampled vertex by its root.
__global__ void find_sampled_roots(i64 count, const int* __restrict__ labels, u64* cells, i64* __restrict__ sample) {
    FOR_EACH(index, count) sample[index] = root_of(cells, ~labels[sample[index]]);
}

// Offers an edge between two roots if it crosses, and lists it if `list` can hold it.
template <typename Bits>
__device__ inline void collect(const Order<Bits>& order, Item item, u64* cells, u64* list, i64 capacity, u32* size) {
    if (item.a == item.b) return;
    order.offer(cells + item.a, item.packed);
    order.offer(cells + item.b, item.packed);
    append(item, list, capacity, size);
}

// Takes the light edges from the first round's list, whose ends are vertices.
template <typename Bits>
__global__ void collect_listed(const Bits* __restrict__ bits, const i64* __restrict__ fields,
                               const u64* __restrict__ light, i64 count, const int* __restrict__ labels, u64* cells,
                               u64* __restrict__ list, i64 capacity, u32* size) {
    const Order<Bits> order(bits, fields);
    FOR_EACH(slot, count) {
        const Item edge = ((const Item*)light)[slot];
        const Item item = {~labels[edge.a], ~labels[edge.b], edge.packed};
        collect(order, item, cells, list, capacity, size);
    }
}

// Or finds them in the input again.
template <typename Bits>
__global__ void collect_light(const int* __restrict__ u, const int* __restrict__ v, const Bits* __restrict__ bits,
                              const i64* __restrict__ fields, i64 num_edges, i64 pivot_key, i64 pivot_position,
                              const int* __restrict__ labels, u64* cells, u64* __restrict__ list, i64 capacity,
                              u32* size) {
    const Order<Bits> order(bits, fields);
    FOR_EACH(edge, num_edges) {
        const i64 key = order.key(edge);
        if (precedes(pivot_key, pivot_position, key, edge)) continue;
        const Item item = {~labels[u[edge]], ~labels[v[edge]], order.pack(key, edge)};
        collect(order, item, cells, list, capacity, size);
    }
}

// Of a vertex's edges into the giant, only the lightest can be in the forest. That one waits in `to_giant`, if given.
template <typename Bits>
__global__ void collect_heavy(const int* __restrict__ u, const int* __restrict__ v, const Bits* __restrict__ bits,
                              const i64* __restrict__ fields, i64 num_edges, const u32* __restrict__ giant,
                              int giant_root, u64* to_giant, const int* __restrict__ labels, u64* cells,
                              u64* __restrict__ list, i64 capacity, u32* size) {
    const Order<Bits> order(bits, fields);
    FOR_EACH(edge, num_edges) {
        const bool u_is_in = has_bit(giant, u[edge]), v_is_in = has_bit(giant, v[edge]);
        if (u_is_in && v_is_in) continue;
        const u64 packed = order.pack(order.key(edge), edge);
        if (to_giant && (u_is_in || v_is_in)) {
            order.offer(to_giant + (u_is_in ? v : u)[edge], packed);
            continue;
        }
        const int a = u_is_in ? giant_root : ~labels[u[edge]];
        const int b = v_is_in ? giant_root : ~labels[v[edge]];
        collect(order, {a, b, packed}, cells, list, capacity, size);
    }
}

template <typename Bits>
__global__ void collect_to_giant(const Bits* __restrict__ bits, const i64* __restrict__ fields, i64 num_vertices,
                                 int giant_root, const u64* __restrict__ to_giant, const int* __restrict__ labels,
                                 u64* cells, u64* __restrict__ list, i64 capacity, u32* size) {
    const Order<Bits> order(bits, fields);
    FOR_EACH(vertex, num_vertices) {
        if (to_giant[vertex] == NO_EDGE) continue;
        collect(order, {~labels[vertex], giant_root, to_giant[vertex]}, cells, list, capacity, size);
    }
}

// Only the edge that a cell names ever writes it, and neither its old value nor its new one names any other edge.
__global__ void hook_components(const u64* __restrict__ list, const u32* __restrict__ rounds, u64 position_mask,
                                u64* cells, u32* chosen) {
    const Round now = *(const Round*)rounds;
    if (now.is_stalled) return;
    FOR_EACH(slot, (i64)now.size) {
        const Item item = ((const Item*)list)[slot];
        const bool a_takes = cells[item.a] == item.packed, b_takes = cells[item.b] == item.packed;
        if (a_takes) cells[item.a] = LINK | item.b;
        if (b_takes) cells[item.b] = a_takes ? NO_EDGE : LINK | item.a;
        if (a_takes || b_takes) set_bit(chosen, item.packed & position_mask);
    }
}

// Moves the edges that still cross to the next round's list, and offers them. An offer made twice does no harm.
template <typename Bits>
__global__ void shrink_list(const Bits* __restrict__ bits, const i64* __restrict__ fields,
                            const u64* __restrict__ list, u64* __restrict__ next_list, u64* cells, u32* rounds) {
    const Order<Bits> order(bits, fields);
    const i64 size = ((Round*)rounds)->size;
    Round* next = (Round*)rounds + 1;
    FOR_EACH(slot, size) {
        const Item item = ((const Item*)list)[slot];
        const int a = root_of(cells, item.a), b = root_of(cells, item.b);
        if (a >= 0 && b >= 0) {
            collect(order, {a, b, item.packed}, cells, next_list, size, &next->size);
        } else {
            next->is_stalled = 1;
            append(item, next_list, size, &next->size);
        }
    }
}

// Turns the bitmap into ascending positions.
__global__ void list_chosen(const u32* __restrict__ chosen, i64 num_words, const u64* __restrict__ ends,
                            i64* __restrict__ positions) {
    FOR_EACH(word, num_words) {
        u64 slot = ends[word] - __popc(chosen[word]);
        for (u32 rest = chosen[word]; rest; rest &= rest - 1) positions[slot++] = 32 * word + __ffs(rest) - 1;
    }
}
