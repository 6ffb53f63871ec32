// Finding near points by tiles. gpugraph/points/search.py says what a search is, and approximate.py why it is exact.
//
// A block takes a tile of points, one for each thread, and meets the other tiles in turn. It skips a tile whose box, or
// whose least distance as an earlier meeting found it, is beyond the limits of all its points. Otherwise the other tile
// passes through shared memory, and each thread sums 32 approximate squares at once in registers. Only a pair that
// may be within the thread's limit goes any further, so no matrix of distances is ever stored.
#include "distance.cuh"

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

template <typename Real>
__device__ inline Real gap_between(Real low, Real high, Real other_low, Real other_high) {
    return max(max(other_low - high, low - other_high), (Real)0);
}

// What threads share is kept as a float, and so rounded to the safe side.
__device__ inline float at_most(float value) { return value * 0.999999f; }
__device__ inline float at_least(float value) { return value * 1.000001f; }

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

// The other tiles that a block has bounded, and what it shares about them.
struct Shared {
    float tile_gaps[TILE];
    int widest, least;  // the bits of floats that are not negative, which sort as integers
};

// The squared gap between two tiles' boxes.
template <typename Real>
__device__ inline Real gap_of_tiles(const Real* __restrict__ lows, const Real* __restrict__ highs, int dimensions,
                                    int tile, int other) {
    Real square = 0;
#pragma unroll 1
    for (int dimension = 0; dimension < dimensions; ++dimension) {
        const i64 a = (i64)tile * dimensions + dimension, b = (i64)other * dimensions + dimension;
        const Real side = gap_between(lows[a], highs[a], lows[b], highs[b]);
        square += side * side;
    }
    return square;
}

// The same from one point to a tile's box.
template <typename Real>
__device__ inline Real gap_of_point(const Real* __restrict__ panels, const Real* __restrict__ lows,
                                    const Real* __restrict__ highs, int dimensions, int point, int other) {
    Real square = 0;
#pragma unroll 1
    for (int dimension = 0; dimension < dimensions; ++dimension) {
        const Real ours = coordinate(panels, dimensions, point, dimension);
        const i64 b = (i64)other * dimensions + dimension;
        const Real side = gap_between(ours, ours, lows[b], highs[b]);
        square += side * side;
    }
    return square;
}

// Publishes each thread's gap to one of the next tiles, and tells whether any point of the block needs one of those.
__device__ inline bool share_gaps(Shared& shared, float gap, float squared_radius) {
    __syncthreads();
    shared.tile_gaps[threadIdx.x] = gap;
    if (threadIdx.x == 0) shared.widest = 0;
    __syncthreads();
    if (squared_radius > 0) atomicMax(&shared.widest, __float_as_int(at_least(squared_radius)));
    __syncthreads();
    return __syncthreads_or(gap <= __int_as_float(shared.widest));
}

// Compares a thread's point with all of another tile, and returns the least square. `offer` takes each point that is
// within the radius, with its square, and returns the radius that is then left. Every thread of the block must call it.
template <typename Real, typename Offer>
__device__ inline Real meet_tile(const Real* __restrict__ panels, int dimensions, int count, int point, int other,
                                 Real squared_radius, Offer offer) {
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
            const int column = __ffs(within) - 1;
            Real square = 0;  // an index that varies would move the sums out of the registers
#pragma unroll
            for (int each = 0; each < COLUMNS; ++each) square = each == column ? sums[each] : square;
            if (first + column < count && square <= squared_radius) squared_radius = offer(first + column, square);
        }
    }
    return smallest;
}

// A block looks at the boxes of `batch_tiles` other tiles at a time, which is at most TILE.
// Other blocks lower `limits` and raise `gaps`. A stale value of either only costs work. `gaps` and `lists` may be null.
template <typename Real>
__global__ void search_tiles(const double* __restrict__ x, const int* __restrict__ rows, int kind, int count,
                             int dimensions, const Real* __restrict__ panels, const Real* __restrict__ lows,
                             const Real* __restrict__ highs, const double* __restrict__ slack, double scale,
                             double margin, float* gaps, const u8* __restrict__ is_active,
                             const int* __restrict__ components, const double* __restrict__ cores, double* limits,
                             int* found, double* weights, const int* __restrict__ lists, int length,
                             const int* __restrict__ tile_components, int is_approximate, int first_step,
                             int last_step, int batch_tiles, u64* meetings) {
    __shared__ Shared shared;
    const int tiles = (count + TILE - 1) / TILE;
    for (int tile = blockIdx.x; tile < tiles; tile += gridDim.x) {
        const int point = min(tile * TILE + (int)threadIdx.x, count - 1), component = components[point];
        const bool is_mine = tile * TILE + threadIdx.x < count && is_active[point];
        if (!__syncthreads_or(is_mine)) continue;
        const List list = list_of(is_mine ? point : -1, lists, found, weights, length, limits + component);
        // The greatest approximate square that this point still wants.
        const auto radius_now = [&]() -> Real {
            if (!is_mine) return -1;
            if (is_approximate) return list.limit();
            const double apart = (sqrt(square_within(list.limit(), kind)) * scale + slack[point]) * margin;
            return apart * apart;
        };
        const auto offer = [&](int near, Real square) -> Real {
            if (components[near] != component) {
                const auto exact = [&] { return distance(Rows<double>{x, nullptr, nullptr, dimensions, kind}, point, near); };
                list.offer(rows, near, is_approximate ? square : fmax(exact(), fmax(cores[point], cores[near])));
            }
            return radius_now();
        };

        for (int batch = first_step; batch < last_step; batch += batch_tiles) {
            const int batch_end = min(batch + batch_tiles, last_step), step = batch + threadIdx.x, mine = tile ^ step;
            float gap = __int_as_float(INFINITE_BITS + 1);  // NaN, which is beyond every limit
            if (step < batch_end && mine < tiles &&
                (tile_components[tile] == MIXED || tile_components[tile] != tile_components[mine])) {
                const float known = gaps ? gaps[(i64)tile * tiles + mine] : 0.0f;
                gap = fmaxf(at_most(gap_of_tiles(lows, highs, dimensions, tile, mine)), known);
            }
            if (!share_gaps(shared, gap, radius_now())) continue;

            for (int index = 0; index < batch_end - batch; ++index) {
                if (!(shared.tile_gaps[index] <= __int_as_float(shared.widest))) continue;
                const int other = tile ^ (batch + index);
                const Real own_gap = gap_of_point(panels, lows, highs, dimensions, point, other), radius = radius_now();
                if (threadIdx.x == 0) shared.least = INFINITE_BITS;
                const bool is_near = own_gap <= radius && shared.tile_gaps[index] <= radius;
                if (!__syncthreads_or(is_near && component != tile_components[other])) continue;

                const Real smallest = meet_tile(panels, dimensions, count, point, other, radius, offer);
                if (gaps) atomicMin(&shared.least, __float_as_int(at_most(smallest)));
                __syncthreads();
                if (threadIdx.x != 0) continue;
                if (gaps) gaps[(i64)tile * tiles + other] = gaps[(i64)other * tiles + tile] = __int_as_float(shared.least);
                meetings[tile] += min(TILE, count - other * TILE);
            }
        }
    }
}
