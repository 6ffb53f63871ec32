// Core numbers of a simple graph, by peeling. gpugraph/cpu/cores.py explains the method.
//
// A round shares out the arcs of the vertices that were last removed. A block adds up what a hub loses before it lowers
// that one's degree, so that the threads do not queue there. A block keeps the first vertices that it brings down to the
// level, and goes on from those for some steps. Without that, every link in a chain of removals would take a launch.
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
constexpr int HUB_DEGREE = 256;

// A block's own frontiers, as pieces of lists with a lane for each arc. Three take turns, as rounds do.
constexpr int LOCAL_STEPS = 24, LOCAL_PIECES = 256, PIECE_ARCS = 4, MAX_LOCAL_DEGREE = 256;
struct LocalFrontiers {
    u64 first_arc[3][LOCAL_PIECES];
    u8 arcs[3][LOCAL_PIECES];
    u32 size[3];

    // Returns whether there was room. If not, the pieces that it took are left empty.
    __device__ bool add(int side, u64 start, int degree) {
        const u32 pieces = (degree + PIECE_ARCS - 1) / PIECE_ARCS, first = atomicAdd(size + side, pieces);
        const bool fits = first + pieces <= LOCAL_PIECES;
        for (u32 piece = first; piece < min(first + pieces, (u32)LOCAL_PIECES); piece++) {
            const int before = (piece - first) * PIECE_ARCS;
            first_arc[side][piece] = start + before;
            arcs[side][piece] = fits ? min(degree - before, PIECE_ARCS) : 0;
        }
        return fits;
    }
};

struct Peeling {
    const u64* offsets;
    const int* heads;
    int *degrees, *cores;
    int level;
    Round* next;
    int* next_frontier;
    u64* next_starts;

    // With `local`, the block goes on from the vertex itself if it can.
    __device__ void remove(int vertex, LocalFrontiers* local = nullptr, int side = 0) const {
        const u64 start = offsets[vertex], degree = offsets[vertex + 1] - start;
        cores[vertex] = level;
        if (degree == 0 || (local && degree <= MAX_LOCAL_DEGREE && local->add(side, start, (int)degree))) return;
        join_frontier(&next->frontier, next_frontier, next_starts, vertex, degree);
    }

    // Whether this loss is the one that brings the vertex down to the level.
    __device__ bool lower(int vertex, int loss) const {
        const int before = atomicAdd(degrees + vertex, -loss);
        return before > level && before - loss <= level;
    }
};

__device__ inline void peel_frontier(const Peeling& peeling, u64 size, const int* frontier, const u64* starts) {
    __shared__ BlockTable hubs;
    __shared__ LocalFrontiers local;
    if ((u64)blockIdx.x * blockDim.x >= (size & ARC_MASK)) return;
    if (threadIdx.x < 3) local.size[threadIdx.x] = 0;
    hubs.open(0);
    int step = 0;
    const auto cut = [&](int, u64 arc) {
        const int head = peeling.heads[arc], degree = peeling.degrees[head];
        if (degree <= peeling.level) return;
        const int slot = degree - peeling.level >= HUB_DEGREE ? hubs.slot_of(head) : -1;
        if (slot >= 0) atomicAdd(hubs.low + slot, 1u);
        else if (peeling.lower(head, 1)) peeling.remove(head, step < LOCAL_STEPS ? &local : nullptr, (step + 1) % 3);
    };
    for_each_arc(size, frontier, starts, peeling.offsets, cut);
    while (true) {
        __syncthreads();
        const int side = ++step % 3, pieces = min(local.size[side], (u32)LOCAL_PIECES);
        if (pieces == 0) break;
        if (threadIdx.x == 0) local.size[(side + 2) % 3] = 0;
        for (int item = threadIdx.x; item < pieces * PIECE_ARCS; item += blockDim.x) {
            const int piece = item / PIECE_ARCS, within = item % PIECE_ARCS;
            if (within < local.arcs[side][piece]) cut(0, local.first_arc[side][piece] + within);
        }
    }
    for (int slot = threadIdx.x; slot < BlockTable::SLOTS; slot += blockDim.x)
        if (hubs.low[slot] && peeling.lower(hubs.cell[slot], hubs.low[slot])) peeling.remove(hubs.cell[slot]);
}

// No degree changes in such a round. `next_level` only falls, so a stale one costs only an atomic.
__device__ inline void start_level(const Peeling& peeling, const i64* remaining, i64 num_remaining) {
    u32 least = ~0u;
    FOR_EACH(index, num_remaining) {
        const int vertex = (int)(remaining ? remaining[index] : index);
        if (peeling.cores[vertex] >= 0) continue;
        if (peeling.degrees[vertex] <= peeling.level) peeling.remove(vertex);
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
