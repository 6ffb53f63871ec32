// What every kernel shares. NVRTC has no standard headers, hence the typedefs.
//
// No load is volatile, since that would bypass L1. So a load may give any value that its cell has held since the launch
// began. Wherever other threads write the cell, a comment says why that is harmless.

typedef long long i64;
typedef unsigned long long u64;
typedef unsigned int u32;
typedef unsigned char u8;

#define FOR_EACH(index, count)                                                   \
    for (i64 index = (i64)blockIdx.x * blockDim.x + threadIdx.x; index < (count); \
         index += (i64)gridDim.x * blockDim.x)
