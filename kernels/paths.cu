// Shortest paths by near-far (Davidson, Baxter, Garland and Owens, IPDPS 2014): distances and predecessors.
//
// Vertices whose distance falls below a threshold form the next frontier; the others wait in a far list until the
// frontier runs dry and the threshold rises. A round has one thread an arc, so a hub is shared by the whole grid.
//
// A distance is a u64: the integer itself, or the bits of a double, which order the same way since none is negative.
// gpugraph/distances.py says why sums need no check for overflow.
#include "common.cuh"

__device__ inline u64 extend(u64 distance, u64 length) { return distance + length; }
__device__ inline u64 extend(u64 distance, u32 length) { return distance + length; }
__device__ inline u64 extend(u64 distance, double length) {
    return (u64)__double_as_longlong(__longlong_as_double((i64)distance) + length);
}
// Widened from its bits where it is subnormal, because the forced flush-to-zero would make it 0.
__device__ inline u64 extend(u64 distance, float length) {
    const int bits = __float_as_int(length) & 0x7fffffff;
    return extend(distance, bits < 0x00800000 ? bits * 0x1p-149 : (double)length);
}

// A graph without weights has no array of lengths.
template <typename Length>
__device__ inline Length length_of(const Length* __restrict__ lengths, u64 arc) {
    return lengths ? lengths[arc] : 1;
}

// The type in which a length, and so the step of the threshold, is added.
template <typename Length> struct Sum { typedef u64 type; };
template <> struct Sum<float> { typedef double type; };
template <> struct Sum<double> { typedef double type; };

// The last of `count` ascending starts that is not beyond `item`.
__device__ inline i64 owner_of(const u64* starts, i64 count, u64 item) {
    i64 low = 0, high = count - 1;
    while (low < high) {
        const i64 middle = (low + high + 1) / 2;
        if (starts[middle] <= item) low = middle;
        else high = middle - 1;
    }
    return low;
}

__global__ void count_arcs(const int* __restrict__ tails, i64 num_edges, u64* degree) {
    FOR_EACH(edge, num_edges) atomicAdd(degree + tails[edge], 1ull);
}

template <typename Bits>
__global__ void place_arcs(const int* __restrict__ u, const int* __restrict__ v, const Bits* __restrict__ bits,
                           i64 num_edges, u64* cursor, int* __restrict__ heads, Bits* __restrict__ lengths) {
    FOR_EACH(edge, num_edges) {
        const u64 arc = atomicAdd(cursor + u[edge], 1ull);
        heads[arc] = v[edge];
        if (bits) lengths[arc] = bits[edge];
    }
}

// The search's state between rounds. Three take turns: one is read, the next is filled, the third is cleared.
struct Round {
    u64 frontier;  // vertices << ARC_BITS | their arcs
    u64 far_kept, far_added, far_side, far_least, threshold;
    u64 arcs_scanned, rounds;
};
constexpr int ARC_BITS = 33;
constexpr u64 ARC_MASK = (1ull << ARC_BITS) - 1;

// One atomic gives a vertex both its slot and the arcs before it: a prefix sum without a barrier.
__device__ inline void enqueue(int vertex, const u64* offsets, Round* next, int* frontier, u64* starts) {
    const u64 degree = offsets[vertex + 1] - offsets[vertex];
    if (degree == 0) return;
    const u64 before = atomicAdd(&next->frontier, 1ull << ARC_BITS | degree);
    frontier[before >> ARC_BITS] = vertex;
    starts[before >> ARC_BITS] = before & ARC_MASK;
}

// Relaxes the frontier's arcs or, if it is empty, raises the threshold and splits the far list. The choice is made
// here so that the host can queue many rounds unseen. `frontiers`, `starts` and `fars` hold two halves of n each.
// `queued_in` is the last round to queue a vertex as near; `is_far` is set once, since distances only fall.
template <typename Length>
__global__ void near_far_round(const u64* __restrict__ offsets, const int* __restrict__ heads,
                               const Length* __restrict__ lengths, i64 n, typename Sum<Length>::type step, i64 round,
                               u64* state, int* frontiers, u64* starts, int* fars, u32* queued_in, u32* is_far,
                               u64* distance) {
    const Round now = ((Round*)state)[round % 3];
    Round *next = (Round*)state + (round + 1) % 3, *spare = (Round*)state + (round + 2) % 3;
    const i64 in = round % 2 * n, out = n - in, waiting = now.far_kept + now.far_added;
    const bool splitting = now.frontier == 0 && waiting > 0;
    const u64 threshold = splitting ? extend(now.far_least, step) + 1 : now.threshold;
    const u64 side = now.far_side ^ splitting, kept = splitting ? 0 : waiting;

    if (blockIdx.x == 0 && threadIdx.x == 0) {
        next->far_kept = kept;
        next->far_side = side;
        next->threshold = threshold;
        next->arcs_scanned = now.arcs_scanned + (now.frontier & ARC_MASK);
        next->rounds = now.rounds + (now.frontier != 0 || splitting);
        if (!splitting) atomicMin(&next->far_least, now.far_least);
        spare->frontier = spare->far_added = 0;
        spare->far_least = ~0ull;
    }

    FOR_EACH(item, splitting ? waiting : (i64)(now.frontier & ARC_MASK)) {
        int vertex;
        u64 reach;
        if (splitting) {
            vertex = fars[now.far_side * n + item];
            reach = distance[vertex];
            if (reach < now.threshold) continue;  // it has been near since it was listed
        } else {
            const i64 slot = in + owner_of(starts + in, now.frontier >> ARC_BITS, item);
            const u64 arc = offsets[frontiers[slot]] + item - starts[slot];
            vertex = heads[arc];
            reach = extend(fresh(distance + frontiers[slot]), length_of(lengths, arc));
            if (reach >= fresh(distance + vertex) || reach >= atomicMin(distance + vertex, reach)) continue;
        }
        if (reach < threshold) {
            if (atomicExch(queued_in + vertex, (u32)round + 1) != (u32)round + 1)
                enqueue(vertex, offsets, next, frontiers + out, starts + out);
            continue;
        }
        if (reach < fresh(&next->far_least)) atomicMin(&next->far_least, reach);
        if (splitting || atomicExch(is_far + vertex, 1u) == 0)
            fars[side * n + kept + atomicAdd(&next->far_added, 1ull)] = vertex;
    }
}

// Gives length 1 to the arcs that lie on a shortest path, and makes the rest impassable.
template <typename Length>
__global__ void flag_tight_arcs(const u64* __restrict__ offsets, const int* __restrict__ heads,
                                const Length* __restrict__ lengths, i64 n, const u64* __restrict__ distance,
                                u64 unreached, float* __restrict__ hop) {
    FOR_EACH(arc, (i64)offsets[n]) {
        const u64 from = distance[owner_of(offsets, n, arc)];
        const bool tight = from != unreached && extend(from, length_of(lengths, arc)) == distance[heads[arc]];
        hop[arc] = tight ? 1.0f : __int_as_float(0x7f800000);
    }
}

// A predecessor is the least vertex with a tight arc that is strictly ahead: nearer, or as near and lower in `rank`.
// That rules out cycles. Predecessors start at the greatest u32, which the host reads as -1.
template <typename Length>
__global__ void choose_predecessors(const u64* __restrict__ offsets, const int* __restrict__ heads,
                                    const Length* __restrict__ lengths, i64 n, const u64* __restrict__ distance,
                                    u64 unreached, const u64* __restrict__ rank, u32* predecessor) {
    FOR_EACH(arc, (i64)offsets[n]) {
        const i64 tail = owner_of(offsets, n, arc), head = heads[arc];
        const u64 from = distance[tail], to = distance[head];
        if (from == unreached || to == unreached || extend(from, length_of(lengths, arc)) != to) continue;
        if (from < to || rank[tail] < rank[head]) atomicMin(predecessor + head, (u32)tail);
    }
}
