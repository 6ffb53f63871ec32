// What every kernel shares: the grid-stride loop, and loads that see other threads' stores.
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
__device__ inline T volatile_load(const T* address) {
    return *(const volatile T*)address;
}
