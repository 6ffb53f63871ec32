// What every kernel shares: the grid-stride loop, the order of edges, and disjoint sets.
//
// NVRTC has no standard headers, hence the typedefs.

typedef long long i64;
typedef unsigned long long u64;
typedef unsigned int u32;
typedef unsigned char u8;

#define FOR_EACH(index, count)                                                   \
    for (i64 index = (i64)blockIdx.x * blockDim.x + threadIdx.x; index < (count); \
         index += (i64)gridDim.x * blockDim.x)

// Reads a value that other threads of this launch may be writing, past the non-coherent cache.
template <typename T>
__device__ inline T fresh(const T* address) {
    return *(const volatile T*)address;
}

#define NO_BID (~0ull)

// The order of edges, (weight, position). gpugraph/order.py explains keys and bids and fills the six fields.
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

    __device__ u64 bid(i64 key, i64 edge) const {
        const i64 coarse = key >> shift;
        const bool rough = (u64)coarse << shift != (u64)key || coarse <= low || coarse >= high;
        const i64 clamped = coarse < low ? low : coarse > high ? high : coarse;
        return (2 * (u64)(clamped - low) + rough) << position_bits | (u64)edge;
    }

    __device__ i64 position(u64 bid) const { return (i64)(bid & ((1ull << position_bits) - 1)); }

    __device__ bool beats(u64 bid, u64 held) const {
        if ((bid ^ held) >> position_bits) return bid < held;
        const i64 ours = key(position(bid)), theirs = key(position(held));
        return ours != theirs ? ours < theirs : bid < held;
    }

    // Leaves the better bid in `*best`. Most bids lose, and a plain read shows that without an atomic.
    __device__ void offer(u64* best, u64 bid) const {
        u64 held = fresh(best);
        if (!(bid >> position_bits & 1)) {
            if (bid < held) atomicMin(best, bid);
            return;
        }
        while (beats(bid, held)) {
            const u64 seen = atomicCAS(best, held, bid);
            if (seen == held) return;
            held = seen;
        }
    }
};

__device__ inline bool precedes(i64 key, i64 position, i64 other_key, i64 other_position) {
    return key < other_key || (key == other_key && position < other_position);
}

// The root of a vertex. Halving the path keeps a long chain from being walked again by every thread.
// It never writes a root, so it is safe beside `join`.
__device__ inline int find(int* parent, int vertex) {
    int above = fresh(parent + vertex);
    while (true) {
        const int top = fresh(parent + above);
        if (top == above) return above;
        *(volatile int*)(parent + vertex) = top;
        vertex = top;
        above = fresh(parent + vertex);
    }
}

// Hooks the larger root under the smaller, so no cycle can form and a root is its set's least vertex.
__device__ inline void join(int* parent, int a, int b) {
    a = find(parent, a);
    b = find(parent, b);
    while (a != b) {
        const int low = a < b ? a : b, high = a < b ? b : a;
        const int seen = atomicCAS(parent + high, high, low);
        if (seen == high) return;
        a = find(parent, seen);
        b = find(parent, low);
    }
}
