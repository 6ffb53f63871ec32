// What reading would do on the host, for edges that go from a mapped file straight to the device.
#include "common.cuh"

// A stray edge has an end that is no vertex.
__global__ void flag_strays(const int* __restrict__ u, const int* __restrict__ v, i64 num_edges, i64 num_vertices,
                            u32* is_damaged) {
    FOR_EACH(edge, num_edges) {
        if ((u32)u[edge] >= num_vertices || (u32)v[edge] >= num_vertices) *is_damaged = 1;
    }
}

// Of floats, read as bits: without its sign, a NaN is greater than infinity.
template <typename Bits>
__global__ void flag_nan(const Bits* __restrict__ bits, i64 num_edges, u32* is_damaged) {
    constexpr bool IS_DOUBLE = sizeof(Bits) == 8;
    constexpr u64 MAGNITUDE = IS_DOUBLE ? ~0ull >> 1 : ~0u >> 1, INFINITE = IS_DOUBLE ? 0x7ffull << 52 : 0xffu << 23;
    FOR_EACH(edge, num_edges) {
        if ((bits[edge] & MAGNITUDE) > INFINITE) *is_damaged = 1;
    }
}

// The SplitMix64 finaliser.
__device__ inline u64 mix(u64 word) {
    word = (word ^ word >> 30) * 0xbf58476d1ce4e5b9ull;
    word = (word ^ word >> 27) * 0x94d049bb133111ebull;
    return word ^ word >> 31;
}

// gpugraph/_edges/weights.py has the formula. Without `codes`, each vertex number is its own.
__global__ void hash_weights(const int* __restrict__ u, const int* __restrict__ v, i64 num_edges,
                             const i64* __restrict__ codes, i64 seed, int* __restrict__ weights) {
    FOR_EACH(edge, num_edges) {
        const i64 a = codes ? codes[u[edge]] : u[edge], b = codes ? codes[v[edge]] : v[edge];
        weights[edge] = 1 + (int)(mix(mix(mix(seed) ^ min(a, b)) + max(a, b)) >> 48);
    }
}
