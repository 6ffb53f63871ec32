// Finding near points by tiles. gpugraph/points/search.py says what a search is, and approximate.py why it is exact.
//
// A block takes a tile of points, one for each thread, and meets the other tiles in turn. It skips a tile whose box, or
// whose least distance as an earlier meeting found it, is beyond the limits of all its points. Otherwise the other tile
// passes through shared memory, and each thread sums 32 approximate squares at once in registers. Only a pair that
// may be within the thread's limit goes any further, so no matrix of distances is ever stored.
#include "common.cuh"

constexpr int TILE = 256;     // follows BLOCK_THREADS
constexpr int LANES = 16;     // points in a panel
constexpr int COLUMNS = 32;   // points of the other tile at a time
constexpr int DEPTH = 64;     // and dimensions of those
constexpr int MIXED = -1;
constexpr int INFINITE_BITS = 0x7f800000;

template <typename Real>
__device__ inline Real coordinate(const Real* __restrict__ panels, int dimensions, int point, int dimension) {
    return panels[((i64)(point / LANES) * dimensions + dimension) * LANES + point % LANES];
}

// The definition. The intrinsics keep the compiler from fusing a multiplication with an addition.
__device__ inline double distance(const double* __restrict__ x, int dimensions, int a, int b, bool is_cosine) {
    double square = 0;
#pragma unroll 1
    for (int dimension = 0; dimension < dimensions; ++dimension) {
        const double difference = x[(i64)a * dimensions + dimension] - x[(i64)b * dimensions + dimension];
        square = __dadd_rn(square, __dmul_rn(difference, difference));
    }
    return is_cosine ? 0.5 * square : __dsqrt_rn(square);
}

template <typename Real>
__device__ inline Real gap_between(Real low, Real high, Real other_low, Real other_high) {
    return max(max(other_low - high, low - other_high), (Real)0);
}

// What threads share is kept as a float, and so rounded to the safe side.
__device__ inline float at_most(float value) { return value * 0.999999f; }
__device__ inline float at_least(float value) { return value * 1.000001f; }

// One thread's row of a search.
struct List {
    int* found;
    double* weights;
    int length;

    __device__ void keep_if_lighter(const int* __restrict__ rows, int other, double weight) const {
        int slot = length;
        for (; slot; --slot) {
            const double held = weights[slot - 1];
            if (weight > held || (weight == held && rows[other] >= rows[found[slot - 1]])) break;
            if (slot < length) weights[slot] = held, found[slot] = found[slot - 1];
        }
        if (slot < length) weights[slot] = weight, found[slot] = other;
    }
};

// The approximate squares from one point to the COLUMNS from `first` on. Every thread of the block must call it.
template <typename Real>
__device__ inline void sum_squares(const Real* __restrict__ panels, int dimensions, int point, int first,
                                   Real (&sums)[COLUMNS]) {
    __shared__ __align__(16) Real theirs[DEPTH * COLUMNS];
#pragma unroll
    for (int column = 0; column < COLUMNS; ++column) sums[column] = 0;
    for (int top = 0; top < dimensions; top += DEPTH) {
        const int depth = min(DEPTH, dimensions - top);
        __syncthreads();
#pragma unroll 1
        for (int cell = threadIdx.x; cell < depth * COLUMNS; cell += TILE) {
            theirs[cell] = coordinate(panels, dimensions, first + cell % COLUMNS, top + cell / COLUMNS);
        }
        __syncthreads();
#pragma unroll 1
        for (int dimension = 0; dimension < depth; ++dimension) {
            const Real ours = coordinate(panels, dimensions, point, top + dimension);
#pragma unroll
            for (int column = 0; column < COLUMNS; ++column) {
                const Real difference = theirs[dimension * COLUMNS + column] - ours;
                sums[column] += difference * difference;
            }
        }
    }
}

// A block looks at the boxes of `batch_tiles` other tiles at a time, which is at most TILE.
// Other blocks lower `limits` and raise `gaps`. A stale value of either only costs work. `gaps` may be null.
template <typename Real>
__global__ void search_tiles(const double* __restrict__ x, const int* __restrict__ rows, int is_cosine, int count,
                             int dimensions, const Real* __restrict__ panels, const Real* __restrict__ lows,
                             const Real* __restrict__ highs, const double* __restrict__ slack, double scale,
                             double margin, float* gaps, const u8* __restrict__ is_active,
                             const int* __restrict__ components, const double* __restrict__ cores, double* limits,
                             int* found, double* weights, int length, const int* __restrict__ tile_components,
                             int is_approximate, int first_step, int last_step, int batch_tiles, u64* meetings) {
    __shared__ float tile_gaps[TILE];
    __shared__ int widest, least;  // the bits of floats that are not negative, which sort as integers
    const int tiles = (count + TILE - 1) / TILE;
    for (int tile = blockIdx.x; tile < tiles; tile += gridDim.x) {
        const int point = min(tile * TILE + (int)threadIdx.x, count - 1), component = components[point];
        const bool is_mine = tile * TILE + threadIdx.x < count && is_active[point];
        if (!__syncthreads_or(is_mine)) continue;
        const List list = {found + (i64)point * length, weights + (i64)point * length, length};
        // The greatest approximate square that this point still wants.
        const auto squared_radius_now = [&]() -> Real {
            if (!is_mine) return -1;
            const double limit = fmin(list.weights[length - 1], limits[component]);
            if (is_approximate) return limit;
            const double apart = ((is_cosine ? sqrt(2 * limit) : limit) * scale + slack[point]) * margin;
            return apart * apart;
        };

        for (int batch = first_step; batch < last_step; batch += batch_tiles) {
            const int batch_end = min(batch + batch_tiles, last_step);
            // Each thread bounds the distance to one of the next tiles. NaN is beyond every limit.
            const int step = batch + threadIdx.x, mine = tile ^ step;
            float gap = __int_as_float(INFINITE_BITS + 1);
            if (step < batch_end && mine < tiles &&
                (tile_components[tile] == MIXED || tile_components[tile] != tile_components[mine])) {
                Real square = 0;
#pragma unroll 1
                for (int dimension = 0; dimension < dimensions; ++dimension) {
                    const i64 a = (i64)tile * dimensions + dimension, b = (i64)mine * dimensions + dimension;
                    const Real side = gap_between(lows[a], highs[a], lows[b], highs[b]);
                    square += side * side;
                }
                gap = fmaxf(at_most(square), gaps ? gaps[(i64)tile * tiles + mine] : 0.0f);
            }
            __syncthreads();
            tile_gaps[threadIdx.x] = gap;
            if (threadIdx.x == 0) widest = 0;
            __syncthreads();
            Real squared_radius = squared_radius_now();
            if (squared_radius > 0) atomicMax(&widest, __float_as_int(at_least(squared_radius)));
            __syncthreads();
            if (!__syncthreads_or(gap <= __int_as_float(widest))) continue;

            for (int index = 0; index < batch_end - batch; ++index) {
                if (!(tile_gaps[index] <= __int_as_float(widest))) continue;
                const int other = tile ^ (batch + index);
                Real own_gap = 0;
#pragma unroll 1
                for (int dimension = 0; dimension < dimensions; ++dimension) {
                    const Real ours = coordinate(panels, dimensions, point, dimension);
                    const i64 b = (i64)other * dimensions + dimension;
                    const Real side = gap_between(ours, ours, lows[b], highs[b]);
                    own_gap += side * side;
                }
                squared_radius = squared_radius_now();
                if (threadIdx.x == 0) least = INFINITE_BITS;
                const bool is_near = own_gap <= squared_radius && tile_gaps[index] <= squared_radius;
                if (!__syncthreads_or(is_near && component != tile_components[other])) continue;

                Real smallest = __int_as_float(INFINITE_BITS);
                for (int first = other * TILE; first < min((other + 1) * TILE, count); first += COLUMNS) {
                    Real sums[COLUMNS];
                    sum_squares(panels, dimensions, point, first, sums);
                    u32 within = 0;
#pragma unroll
                    for (int column = 0; column < COLUMNS; ++column) {
                        within |= (u32)(sums[column] <= squared_radius) << column;
                        smallest = min(smallest, sums[column]);
                    }
                    for (; within; within &= within - 1) {
                        const int column = __ffs(within) - 1, near = first + column;
                        Real square = 0;  // an index that varies would move the sums out of the registers
#pragma unroll
                        for (int each = 0; each < COLUMNS; ++each) square = each == column ? sums[each] : square;
                        if (near >= count || square > squared_radius || components[near] == component) continue;
                        double weight = square;
                        if (!is_approximate) {
                            weight = fmax(distance(x, dimensions, point, near, is_cosine), fmax(cores[point], cores[near]));
                        }
                        list.keep_if_lighter(rows, near, weight);
                        if (length == 1 && weight < limits[component]) {  // which sort as their bits do
                            atomicMin((u64*)limits + component, (u64)__double_as_longlong(weight));
                        }
                        squared_radius = squared_radius_now();
                    }
                }
                if (gaps) atomicMin(&least, __float_as_int(at_most(smallest)));
                __syncthreads();
                if (threadIdx.x == 0) {
                    if (gaps) gaps[(i64)tile * tiles + other] = gaps[(i64)other * tiles + tile] = __int_as_float(least);
                    meetings[tile] += min(TILE, count - other * TILE);
                }
            }
        }
    }
}
