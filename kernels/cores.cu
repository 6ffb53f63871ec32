// Core numbers of a simple graph, by peeling. gpugraph/cpu/cores.py explains the method.
//
// A round shares out the arcs of the vertices that were last removed. A block adds up what a hub loses before it lowers
// that one's degree, so that the threads do not queue there. The thread that brings a vertex of few arcs
// down to the level goes on from it for some steps. Without that, a path would take a launch for each vertex.
//
// Degrees only fall. A stale one is too great, which costs only an atomic: that alone says who removes a vertex.
#include "block_table.cuh"
#include "frontier.cuh"

// Three take turns: one is read, the next is filled, the third is cleared.
struct Round {
    u64 frontier, level;
    u64 next_level;  // to look for once the frontier is empty; NOTHING_LEFT at the end
};
constexpr u64 NOTHING_LEFT = ~0ull;
constexpr int LOCAL_STEPS = 12, MAX_LOCAL_DEGREE = 4, HUB_DEGREE = 256, NO_VERTEX = -1;

struct Peeling {
    const u64* offsets;
    const int* heads;
    int *degrees, *cores;
    int level;
    Round* next;
    int* next_frontier;
    u64* next_starts;

    __device__ u64 arcs_of(int vertex) const { return offsets[vertex + 1] - offsets[vertex]; }

    __device__ void remove_later(int vertex) const {
        cores[vertex] = level;
        if (arcs_of(vertex)) join_frontier(&next->frontier, next_frontier, next_starts, vertex, arcs_of(vertex));
    }

    // Whether this loss is the one that brings the vertex down to the level.
    __device__ bool lower(int vertex, int loss) const {
        const int before = atomicAdd(degrees + vertex, -loss);
        return before > level && before - loss <= level;
    }

    __device__ void remove_chain(int vertex) const {
        for (int step = 0; vertex != NO_VERTEX; step++) {
            if (step == LOCAL_STEPS || arcs_of(vertex) > MAX_LOCAL_DEGREE) return remove_later(vertex);
            cores[vertex] = level;
            const u64 start = offsets[vertex], stop = offsets[vertex + 1];
            vertex = NO_VERTEX;
            for (u64 arc = start; arc < stop; arc++) {
                const int head = heads[arc];
                if (degrees[head] <= level || !lower(head, 1)) continue;
                if (vertex == NO_VERTEX) vertex = head;
                else remove_later(head);
            }
        }
    }
};

__device__ inline void peel_frontier(const Peeling& peeling, u64 size, const int* frontier, const u64* starts) {
    __shared__ BlockTable hubs;
    if ((u64)blockIdx.x * blockDim.x >= (size & ARC_MASK)) return;
    hubs.open(0);
    for_each_arc(size, frontier, starts, peeling.offsets, [&](int, u64 arc) {
        const int head = peeling.heads[arc], degree = peeling.degrees[head];
        if (degree <= peeling.level) return;
        const int slot = degree - peeling.level >= HUB_DEGREE ? hubs.slot_of(head) : -1;
        if (slot >= 0) atomicAdd(hubs.low + slot, 1u);
        else if (peeling.lower(head, 1)) peeling.remove_chain(head);
    });
    __syncthreads();
    for (int slot = threadIdx.x; slot < BlockTable::SLOTS; slot += blockDim.x)
        if (hubs.low[slot] && peeling.lower(hubs.cell[slot], hubs.low[slot])) peeling.remove_later(hubs.cell[slot]);
}

// No degree changes in such a round. `next_level` only falls, so a stale one costs only an atomic.
__device__ inline void start_level(const Peeling& peeling, const i64* remaining, i64 num_remaining) {
    u32 least = ~0u;
    FOR_EACH(index, num_remaining) {
        const int vertex = (int)(remaining ? remaining[index] : index);
        if (peeling.cores[vertex] >= 0) continue;
        if (peeling.degrees[vertex] <= peeling.level) peeling.remove_later(vertex);
        else least = min(least, (u32)peeling.degrees[vertex]);
    }
    for (int step = 1; step < 32; step *= 2) least = min(least, __shfl_xor_sync(~0u, least, step));
    if (threadIdx.x % 32 == 0 && least != ~0u && least < peeling.next->next_level)
        atomicMin(&peeling.next->next_level, (u64)least);
}

__global__ void start_peeling(const u64* __restrict__ offsets, i64 n, int* __restrict__ degrees,
                              int* __restrict__ cores) {
    FOR_EACH(vertex, n) degrees[vertex] = (int)(offsets[vertex + 1] - offsets[vertex]), cores[vertex] = -1;
}

// Peels the frontier or, if it is empty, starts the next level. The choice is made here so that the host can queue many
// rounds at once. `frontiers` and `starts` hold two halves of n each. `remaining` lists the vertices that were left when
// the host last looked, or is null for all.
__global__ void peeling_round(const u64* __restrict__ offsets, const int* __restrict__ heads, i64 n,
                              const i64* __restrict__ remaining, i64 num_remaining, i64 round, u64* state,
                              int* frontiers, u64* starts, int* degrees, int* cores) {
    const Round now = ((Round*)state)[round % 3];
    Round *next = (Round*)state + (round + 1) % 3, *spare = (Round*)state + (round + 2) % 3;
    const u64 level = now.frontier ? now.level : now.next_level;
    const i64 in = round % 2 * n, out = n - in;
    const Peeling peeling = {offsets, heads, degrees, cores, (int)level, next, frontiers + out, starts + out};
    if (blockIdx.x == 0 && threadIdx.x == 0) {
        next->level = level;
        if (now.frontier) next->next_level = level + 1;
        spare->frontier = 0, spare->next_level = NOTHING_LEFT;
    }
    if (now.frontier) peel_frontier(peeling, now.frontier, frontiers + in, starts + in);
    else if (level != NOTHING_LEFT) start_level(peeling, remaining, num_remaining);
}
