// One bit for each vertex or edge. That fits in the cache where a byte each would not.
#include "common.cuh"

__device__ inline bool has_bit(const u32* bitmap, u64 index) { return bitmap[index / 32] >> index % 32 & 1; }
__device__ inline void set_bit(u32* bitmap, u64 index) { atomicOr(bitmap + index / 32, 1u << index % 32); }
