// PageRank by pulling. gpugraph/_core/walk.py defines a round, and says why every device gets the same bits.
//
// One thread an arc fetches what the arc's tail sends. The host then turns those shares into running totals, and a
// vertex receives the difference between the totals at the two ends of its list. So a hub costs no more than its arcs.
#include "block_table.cuh"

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

// `fractions` is null if the graph has no weights.
__global__ void fetch_shares(const int* __restrict__ tails, const double* __restrict__ fractions, i64 num_arcs,
                             const i64* __restrict__ sent, i64* __restrict__ shares) {
    FOR_EACH(arc, num_arcs) {
        const i64 share = sent[tails[arc]];
        shares[arc] = fractions ? (i64)((double)share * fractions[arc]) : share;
    }
}

// `running` is null at the start, `degrees` if the graph has weights, and `jumps` if each has the chance `even_jump`.
__global__ void update_scores(i64 num_vertices, const u64* __restrict__ offsets, const i64* __restrict__ running,
                              const u64* __restrict__ degrees, double damping, const double* __restrict__ jumps,
                              double even_jump, i64* __restrict__ scores, i64* __restrict__ sent, u64* change) {
    __shared__ BlockTable table;
    table.open(0);
    const i64 missing = running ? ONE - running[offsets[num_vertices]] : 0;
    u64 moved = 0;
    FOR_EACH(vertex, num_vertices) {
        const i64 received = running ? running[offsets[vertex + 1]] - running[offsets[vertex]] : ONE / num_vertices;
        const i64 score = received + (missing > 0 ? (i64)((double)missing * (jumps ? jumps[vertex] : even_jump)) : 0);
        moved += score > scores[vertex] ? score - scores[vertex] : scores[vertex] - score;
        scores[vertex] = score;
        sent[vertex] = (i64)((double)score * damping / (degrees && degrees[vertex] ? (double)degrees[vertex] : 1.0));
    }
    table.add(change, 0, moved);
    table.flush_sums(change);
}

__global__ void read_scores(const i64* __restrict__ scores, i64 num_vertices, double* __restrict__ floats) {
    FOR_EACH(vertex, num_vertices) floats[vertex] = (double)scores[vertex] * 0x1p-62;
}
