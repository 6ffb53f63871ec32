// The order of edges, (weight, position). gpugraph/_core/edge_order.py explains keys and packed keys.
#include "common.cuh"

#define NO_EDGE (~0ull)  // a packed key that every edge beats

// The host fills the six fields.
// `Bits` is int or i64: a weight is only ever read as bits, so the forced flush-to-zero cannot touch it.
template <typename Bits>
struct Order {
    const Bits* weights;  // null if the graph has none
    i64 magnitude, flip, shift, low, high, position_bits;

    __device__ Order(const Bits* bits, const i64* fields)
        : weights(bits), magnitude(fields[0]), flip(fields[1]), shift(fields[2]), low(fields[3]), high(fields[4]),
          position_bits(fields[5]) {}

    __device__ i64 key(i64 edge) const {
        const i64 bits = weights ? weights[edge] : 0;
        const i64 negative = (bits >> 63) & magnitude;
        return (((bits ^ negative) + (negative & 1)) ^ flip) + (flip & magnitude & 1);
    }

    __device__ u64 pack(i64 key, i64 edge) const {
        const i64 coarse = key >> shift;
        const bool inexact = (u64)coarse << shift != (u64)key || coarse <= low || coarse >= high;
        const i64 clamped = coarse < low ? low : coarse > high ? high : coarse;
        return (2 * (u64)(clamped - low) + inexact) << position_bits | (u64)edge;
    }

    __device__ i64 position(u64 packed) const { return (i64)(packed & ((1ull << position_bits) - 1)); }

    __device__ bool beats(u64 packed, u64 held) const {
        if ((packed ^ held) >> position_bits) return packed < held;
        const i64 ours = key(position(packed)), theirs = key(position(held));
        return ours != theirs ? ours < theirs : packed < held;
    }

    // Leaves the lighter edge's packed key in `*best`. Most offers lose, and a load shows that without an atomic.
    // A stale value is a heavier one: an edge that loses to it loses anyway, and the atomic has the last word.
    __device__ void offer(u64* best, u64 packed) const {
        u64 held = *best;
        if (!(packed >> position_bits & 1)) {
            if (packed < held) atomicMin(best, packed);
            return;
        }
        while (beats(packed, held)) {
            const u64 seen = atomicCAS(best, held, packed);
            if (seen == held) return;
            held = seen;
        }
    }
};

__device__ inline bool precedes(i64 key, i64 position, i64 other_key, i64 other_position) {
    return key < other_key || (key == other_key && position < other_position);
}
