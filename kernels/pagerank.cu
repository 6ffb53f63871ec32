// PageRank by pulling. gpugraph/_core/walk.py defines a round, and says why every device gets the same bits.
//
// adjacency_product.cu adds up what each vertex receives. The kernels here do the rest.
#include "common.cuh"

constexpr i64 ONE = 1ll << 62;

template <typename Length>
__global__ void widen_weights(const Length* __restrict__ lengths, i64 count, double* __restrict__ weights) {
    FOR_EACH(index, count) weights[index] = widened(lengths[index]);
}

// Divides each arc's weight by the total that leaves its tail.
__global__ void divide_weights(const int* __restrict__ tails, i64 num_arcs, const double* __restrict__ totals,
                               double* __restrict__ weights) {
    FOR_EACH(arc, num_arcs) weights[arc] = weights[arc] == 0 ? 0 : weights[arc] / totals[tails[arc]];
}

// What a round adds up. The host queues several rounds at once, each with a tally of its own.
struct Tally {
    i64 received, change;
};

// Does nothing once the round before has changed less than `least_change`. It then changes nothing itself, so that holds
// for the later rounds too. `degrees` is null if the graph has weights, and `jumps` if each has the chance `even_jump`.
// Only `sent` is wanted in the cache. `received` is left as zeros for the next product.
__global__ void update_scores(i64 num_vertices, const u64* __restrict__ degrees, double damping,
                              const double* __restrict__ jumps, double even_jump, i64* __restrict__ received,
                              i64* __restrict__ scores, i64* __restrict__ sent, u64 least_change, i64* tallies,
                              i64 round) {
    Tally* const tally = (Tally*)tallies + round;
    if (round && (u64)tally[-1].change < least_change) return;
    const double missing = (double)max(ONE - tally->received, 0ll);
    u64 moved = 0;
    FOR_EACH(vertex, num_vertices) {
        const i64 before = __ldcs(scores + vertex), degree = degrees ? __ldcs(degrees + vertex) : 0;
        const i64 score = __ldcs(received + vertex) + (i64)(missing * (jumps ? __ldcs(jumps + vertex) : even_jump));
        moved += score > before ? score - before : before - score;
        __stcs(scores + vertex, score);
        __stcs(received + vertex, 0ll);
        sent[vertex] = (i64)((double)score * damping / (double)max(degree, 1ll));
    }
    block_atomic_add((u64*)&tally->change, moved);
}

__global__ void read_scores(const i64* __restrict__ scores, i64 num_vertices, double* __restrict__ floats) {
    FOR_EACH(vertex, num_vertices) floats[vertex] = (double)scores[vertex] * 0x1p-62;
}
