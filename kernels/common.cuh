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

// As FOR_EACH, but all the threads of a block go round equally often, so `index` may be `count` or more.
#define FOR_EACH_IN_TILES(index, count)                                                         \
    for (i64 index = (i64)blockIdx.x * blockDim.x + threadIdx.x; index - threadIdx.x < (count); \
         index += (i64)gridDim.x * blockDim.x)

// A subnormal float is widened from its bits, because the forced flush-to-zero would make it 0.
__device__ inline double widened(float value) {
    const int bits = __float_as_int(value) & 0x7fffffff;
    return bits < 0x00800000 ? (__float_as_int(value) < 0 ? -bits : bits) * 0x1p-149 : (double)value;
}
template <typename Value>
__device__ inline double widened(Value value) { return (double)value; }

// The place of the first of `count` ascending values that is at least `wanted`, or `count` if there is none.
template <typename Value>
__device__ inline i64 first_not_below(const Value* values, i64 count, Value wanted) {
    i64 low = 0, high = count;
    while (low < high) {
        const i64 middle = (low + high) / 2;
        if (values[middle] < wanted) low = middle + 1;
        else high = middle;
    }
    return low;
}

// The last of `count` ascending starts that is not beyond `item`. The first start is 0.
__device__ inline i64 owner_of(const u64* starts, i64 count, u64 item) {
    return first_not_below(starts + 1, count - 1, item + 1);
}
