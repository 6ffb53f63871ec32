// Shortest paths by near-far (Davidson, Baxter, Garland and Owens, IPDPS 2014): distances and predecessors.
//
// Vertices whose distance falls below a threshold form the next frontier; the others wait in a far list until the
// frontier runs dry and the threshold rises. A round has one thread an arc, so a hub is shared by the whole grid.
// A block keeps the vertices of few arcs that it brings near, and goes on from those for some steps in the same launch.
// Without that, a road network would take a launch for each hop.
//
// A distance is a u64: the integer itself, or the bits of a double, which order the same way since none is negative.
// gpugraph/_core/distances.py says why sums need no check for overflow.
#include "frontier.cuh"

__device__ inline u64 extend(u64 distance, u64 length) { return distance + length; }
__device__ inline u64 extend(u64 distance, u32 length) { return distance + length; }
__device__ inline u64 extend(u64 distance, double length) {
    return (u64)__double_as_longlong(__longlong_as_double((i64)distance) + length);
}
__device__ inline u64 extend(u64 distance, float length) { return extend(distance, widened(length)); }

// A graph without weights has no array of lengths.
template <typename Length>
__device__ inline Length length_of(const Length* __restrict__ lengths, u64 arc) {
    return lengths ? lengths[arc] : 1;
}

// The type in which a length, and so the step of the threshold, is added.
template <typename Length> struct Sum { typedef u64 type; };
template <> struct Sum<float> { typedef double type; };
template <> struct Sum<double> { typedef double type; };

// The search's state between rounds. Three take turns: one is read, the next is filled, the third is cleared.
struct Round {
    u64 frontier;  // vertices << ARC_BITS | their arcs
    u64 far_kept, far_added, far_side, far_least, threshold;
    u64 arcs_scanned, rounds;
};

// A block's own frontiers. Three take turns, as rounds do.
constexpr int LOCAL_STEPS = 16, LOCAL_CAPACITY = 256, MAX_LOCAL_DEGREE = 8;
struct LocalFrontiers {
    u64 reach[3][LOCAL_CAPACITY];
    int vertex[3][LOCAL_CAPACITY];
    u32 size[3], arcs_scanned;
};

// What one round reads and writes. Each list is the half of its array that belongs to this round or to the next.
// Distances and `far_least` only fall. A stale one costs an atomic or a scan that was not needed: whoever lowered a
// distance has filed its vertex again.
struct Search {
    const u64* offsets;
    u64* distance;
    u32 *queued_in, *is_far;  // the last round to queue a vertex as near; set once, since distances only fall
    Round* next;
    u32 next_round;
    u64 threshold, cutoff;
    int *next_frontier, *next_far;
    u64* next_starts;
    LocalFrontiers* local;
    int step;  // within the launch

    __device__ bool add_locally(int vertex, u64 reach) const {
        const int side = (step + 1) % 3;
        const u32 slot = atomicAdd(local->size + side, 1u);
        if (slot < LOCAL_CAPACITY) local->vertex[side][slot] = vertex, local->reach[side][slot] = reach;
        return slot < LOCAL_CAPACITY;
    }

    __device__ void add_near(int vertex, u64 reach) const {
        const u64 degree = offsets[vertex + 1] - offsets[vertex];
        if (degree == 0 || (degree <= MAX_LOCAL_DEGREE && step < LOCAL_STEPS && add_locally(vertex, reach))) return;
        if (atomicExch(queued_in + vertex, next_round) == next_round) return;
        join_frontier(&next->frontier, next_frontier, next_starts, vertex, degree);
    }

    // Files a vertex under near or far by its new distance. `must_list` is for one that is leaving the old far list.
    __device__ void file(int vertex, u64 reach, bool must_list) const {
        if (reach < threshold) return add_near(vertex, reach);
        if (reach < next->far_least) atomicMin(&next->far_least, reach);
        if (must_list || atomicExch(is_far + vertex, 1u) == 0) next_far[atomicAdd(&next->far_added, 1ull)] = vertex;
    }

    __device__ void relax(int head, u64 reach) const {
        if (reach > cutoff) return;
        if (reach < distance[head] && reach < atomicMin(distance + head, reach)) file(head, reach, false);
    }
};

template <typename Length>
__device__ inline void relax_frontier(const Search& search, const Round& now, const int* frontier, const u64* starts,
                                      const int* __restrict__ heads, const Length* __restrict__ lengths) {
    for_each_arc(now.frontier, frontier, starts, search.offsets, [&](int tail, u64 arc) {
        search.relax(heads[arc], extend(search.distance[tail], length_of(lengths, arc)));
    });
}

__device__ inline void split_far_list(const Search& search, const Round& now, const int* far) {
    FOR_EACH(item, (i64)(now.far_kept + now.far_added)) {
        const u64 reach = search.distance[far[item]];
        if (reach >= now.threshold) search.file(far[item], reach, true);  // else it has been near since it was listed
    }
}

// Each vertex gets as many threads as it may have arcs. An entry whose vertex has come nearer since is passed over.
template <typename Length>
__device__ inline void relax_local_frontiers(Search search, const int* __restrict__ heads,
                                             const Length* __restrict__ lengths) {
    LocalFrontiers& local = *search.local;
    while (true) {
        __syncthreads();
        const int side = ++search.step % 3, size = min(local.size[side], (u32)LOCAL_CAPACITY);
        if (size == 0) return;
        if (threadIdx.x == 0) local.size[(side + 2) % 3] = 0;
        for (int item = threadIdx.x; item < size * MAX_LOCAL_DEGREE; item += blockDim.x) {
            const int slot = item % size, tail = local.vertex[side][slot];
            const u64 reach = local.reach[side][slot], arc = search.offsets[tail] + item / size;
            if (arc >= search.offsets[tail + 1] || reach > search.distance[tail]) continue;
            atomicAdd(&local.arcs_scanned, 1u);
            search.relax(heads[arc], extend(reach, length_of(lengths, arc)));
        }
    }
}

// Done by one thread: the fields of the next round that no other fills, and clearing those of the round after it.
__device__ inline void hand_over(const Round& now, bool splitting, u64 threshold, Round* next, Round* spare) {
    next->far_kept = splitting ? 0 : now.far_kept + now.far_added;
    next->far_side = now.far_side ^ splitting;
    next->threshold = threshold;
    next->rounds = now.rounds + (now.frontier != 0 || splitting);
    atomicAdd(&next->arcs_scanned, now.arcs_scanned + (now.frontier & ARC_MASK));
    if (!splitting) atomicMin(&next->far_least, now.far_least);
    spare->frontier = spare->far_added = spare->arcs_scanned = 0;
    spare->far_least = ~0ull;
}

// Relaxes the frontier's arcs or, if it is empty, raises the threshold and splits the far list. The choice is made
// here so that the host can queue many rounds at once. `frontiers`, `starts` and `fars` hold two halves of n each.
template <typename Length>
__global__ void near_far_round(const u64* __restrict__ offsets, const int* __restrict__ heads,
                               const Length* __restrict__ lengths, i64 n, typename Sum<Length>::type step, i64 round,
                               u64 cutoff, i64 target, u64* state, int* frontiers, u64* starts, int* fars,
                               u32* queued_in, u32* is_far, u64* distance) {
    __shared__ LocalFrontiers local;
    Round now = ((Round*)state)[round % 3];
    Round *next = (Round*)state + (round + 1) % 3, *spare = (Round*)state + (round + 2) % 3;
    // With no frontier, all below the threshold is final and stays so. If the target is there, the far list is dropped.
    if (now.frontier == 0 && target >= 0 && distance[target] < now.threshold) now.far_kept = now.far_added = 0;
    const i64 in = round % 2 * n, out = n - in, waiting = now.far_kept + now.far_added;
    const bool splitting = now.frontier == 0 && waiting > 0;
    const u64 threshold = splitting ? extend(now.far_least, step) + 1 : now.threshold;
    int* far = fars + now.far_side * n;
    int* next_far = splitting ? fars + (1 - now.far_side) * n : far + waiting;
    const Search search = {offsets, distance, queued_in, is_far, next, (u32)round + 1, threshold, cutoff,
                           frontiers + out, next_far, starts + out, &local, 0};

    if (blockIdx.x == 0 && threadIdx.x == 0) hand_over(now, splitting, threshold, next, spare);
    if ((i64)blockIdx.x * blockDim.x >= (splitting ? waiting : (i64)(now.frontier & ARC_MASK))) return;
    if (threadIdx.x == 0) local.size[1] = local.size[2] = local.arcs_scanned = 0;
    __syncthreads();
    if (splitting) split_far_list(search, now, far);
    else relax_frontier(search, now, frontiers + in, starts + in, heads, lengths);
    relax_local_frontiers(search, heads, lengths);
    if (threadIdx.x == 0 && local.arcs_scanned) atomicAdd(&next->arcs_scanned, (u64)local.arcs_scanned);
}

// An arc is tight if it lies on a shortest path, and flat if it is tight and its ends are equally far.
// The next two kernels take the arcs out of `num_tails` vertices, which `starts` counts; `tails` is null for all.
struct Arc {
    i64 index, tail, head;
    bool is_tight, is_flat;
};

template <typename Length>
__device__ inline Arc arc_at(i64 item, int slot, const u64* offsets, const int* heads, const Length* lengths,
                             const i64* tails, const u64* starts, const u64* distance, u64 unreached) {
    const i64 tail = tails ? tails[slot] : slot;
    const i64 index = offsets[tail] + item - starts[slot], head = heads[index];
    const u64 from = distance[tail], to = distance[head];
    const bool is_tight = from != unreached && to != unreached && extend(from, length_of(lengths, index)) == to;
    return {index, tail, head, is_tight, is_tight && from == to};
}

// Gives length 1 to the flat arcs. The host has made all impassable.
template <typename Length>
__global__ void open_flat_arcs(const u64* __restrict__ offsets, const int* __restrict__ heads,
                               const Length* __restrict__ lengths, const i64* __restrict__ tails,
                               const u64* __restrict__ starts, i64 num_tails, const u64* __restrict__ distance,
                               u64 unreached, float* __restrict__ hop) {
    for_each_item(starts, num_tails, starts[num_tails], [&](i64 item, int slot) {
        const Arc arc = arc_at(item, slot, offsets, heads, lengths, tails, starts, distance, unreached);
        if (arc.is_flat) hop[arc.index] = 1.0f;
    });
}

// A predecessor is the least vertex with a tight arc that is strictly ahead: nearer, or as near and lower in `rank`.
// That rules out cycles. Predecessors start at the greatest u32, which the host reads as -1.
template <typename Length>
__global__ void choose_predecessors(const u64* __restrict__ offsets, const int* __restrict__ heads,
                                    const Length* __restrict__ lengths, const i64* __restrict__ tails,
                                    const u64* __restrict__ starts, i64 num_tails, const u64* __restrict__ distance,
                                    u64 unreached, const u64* __restrict__ rank, u32* predecessor) {
    for_each_item(starts, num_tails, starts[num_tails], [&](i64 item, int slot) {
        const Arc arc = arc_at(item, slot, offsets, heads, lengths, tails, starts, distance, unreached);
        if (arc.is_flat ? rank[arc.tail] < rank[arc.head] : arc.is_tight) atomicMin(predecessor + arc.head, (u32)arc.tail);
    });
}
