// Finding near points by tiles. gpugraph/points/search.py says what a search is, and approximate.py why it is exact.
//
// The active points are packed into tiles of queries. A block takes one of those, with a query for each thread, and meets
// the tiles of points in turn. It skips a tile whose box, or whose least distance as an earlier search found it, is beyond
// the limits of all its queries. Otherwise that tile passes through shared memory, and each thread sums 32 approximate
// squares at once in registers. Only a pair that may be within the thread's limit goes any further, so no matrix of
// distances is ever stored.
//
// Where the queries are too few to fill the card, several blocks take the same ones, each with its share of the points.
// The first share fills the search's lists. The others fill spare lists, which `merge_shares` adds to those.
#include "distance.cuh"

constexpr int TILE = 256;     // follows BLOCK_THREADS
constexpr int LANES = 16;     // points in a panel
constexpr int COLUMNS = 32;   // points of the other tile at a time
constexpr int DEPTH = 64;     // and dimensions of those
constexpr int MIXED = -1, NOBODY = -1;
constexpr int INFINITE_BITS = 0x7f800000;

// The approximate coordinates of points or of queries, and the box of each tile of them.
template <typename Real>
struct Tiles {
    const Real *panels, *lows, *highs;
    int count, dimensions;

    __device__ int tiles() const { return (count + TILE - 1) / TILE; }
    __device__ int size_of(int tile) const { return min(TILE, count - tile * TILE); }
    __device__ Real low(int tile, int dimension) const { return lows[(i64)tile * dimensions + dimension]; }
    __device__ Real high(int tile, int dimension) const { return highs[(i64)tile * dimensions + dimension]; }

    __device__ Real at(int point, int dimension) const {
        return panels[((i64)(point / LANES) * dimensions + dimension) * LANES + point % LANES];
    }
};

template <typename Real>
__device__ inline Real gap_between(Real low, Real high, Real other_low, Real other_high) {
    return max(max(other_low - high, low - other_high), (Real)0);
}

// What threads share is kept as a float, and so rounded to the safe side.
__device__ inline float at_most(float value) { return value * 0.999999f; }
__device__ inline float at_least(float value) { return value * 1.000001f; }
__device__ inline float beyond_every_limit() { return __int_as_float(INFINITE_BITS + 1); }  // NaN

// The approximate squares from one query to the COLUMNS from `first` on. Every thread of the block must call it.
template <typename Real>
__device__ inline void sum_squares(const Tiles<Real>& queries, const Tiles<Real>& points, int query, int first,
                                   Real (&sums)[COLUMNS]) {
    __shared__ __align__(16) Real theirs[DEPTH * COLUMNS];
#pragma unroll
    for (int column = 0; column < COLUMNS; ++column) sums[column] = 0;
    for (int top = 0; top < points.dimensions; top += DEPTH) {
        const int depth = min(DEPTH, points.dimensions - top);
        __syncthreads();
#pragma unroll 1
        for (int cell = threadIdx.x; cell < depth * COLUMNS; cell += TILE) {
            theirs[cell] = points.at(first + cell % COLUMNS, top + cell / COLUMNS);
        }
        __syncthreads();
#pragma unroll 1
        for (int dimension = 0; dimension < depth; ++dimension) {
            const Real ours = queries.at(query, top + dimension);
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
    int tiles[TILE];
    float tile_gaps[TILE];
    int widest, least;  // the bits of floats that are not negative, which sort as integers
};

// The squared gap between the boxes of a tile of queries and a tile of points.
template <typename Real>
__device__ inline Real gap_of_tiles(const Tiles<Real>& queries, const Tiles<Real>& points, int tile, int other) {
    Real square = 0;
#pragma unroll 1
    for (int at = 0; at < points.dimensions; ++at) {
        const Real side = gap_between(queries.low(tile, at), queries.high(tile, at), points.low(other, at), points.high(other, at));
        square += side * side;
    }
    return square;
}

// The same from one query to a tile's box.
template <typename Real>
__device__ inline Real gap_of_query(const Tiles<Real>& queries, const Tiles<Real>& points, int query, int other) {
    Real square = 0;
#pragma unroll 1
    for (int at = 0; at < points.dimensions; ++at) {
        const Real ours = queries.at(query, at), side = gap_between(ours, ours, points.low(other, at), points.high(other, at));
        square += side * side;
    }
    return square;
}

// Outwards from the queries' own tile, to either side in turn, since points that are near in the order tend to be near.
__device__ inline int tile_at(int home, int step, int tiles) {
    return (home + (step % 2 ? (step + 1) / 2 : tiles - step / 2)) % tiles;
}

// Publishes each thread's gap to one of the next tiles, and tells whether any query of the block needs one of those.
__device__ inline bool share_gaps(Shared& shared, int tile, float gap, float squared_radius) {
    __syncthreads();
    shared.tiles[threadIdx.x] = tile, shared.tile_gaps[threadIdx.x] = gap;
    if (threadIdx.x == 0) shared.widest = 0;
    __syncthreads();
    if (squared_radius > 0) atomicMax(&shared.widest, __float_as_int(at_least(squared_radius)));
    __syncthreads();
    return __syncthreads_or(gap <= __int_as_float(shared.widest));
}

// Compares a thread's query with all of a tile, and returns the least square. `offer` takes each point that is
// within the radius, with its square, and returns the radius that is then left. Every thread of the block must call it.
template <typename Real, typename Offer>
__device__ inline Real meet_tile(const Tiles<Real>& queries, const Tiles<Real>& points, int query, int other,
                                 Real squared_radius, Offer offer) {
    Real smallest = __int_as_float(INFINITE_BITS);
    for (int first = other * TILE; first < other * TILE + points.size_of(other); first += COLUMNS) {
        Real sums[COLUMNS];
        sum_squares(queries, points, query, first, sums);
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
            if (first + column < points.count && square <= squared_radius) squared_radius = offer(first + column, square);
        }
    }
    return smallest;
}

// The row of a query among the spare lists, for a share after the first.
__device__ inline i64 spare_row(int share, int query, int num_queries) { return (i64)(share - 1) * num_queries + query; }

// `active` has the point of each query. A block looks at the boxes of `batch_tiles` tiles at a time, which is at most TILE.
// Other blocks lower `limits` and `weights`, and raise `gaps`. A stale value of any only costs work.
// `gaps`, `lists` and the spare lists may be null.
template <typename Real>
__global__ void search_tiles(const double* __restrict__ x, const int* __restrict__ rows, int kind, int count,
                             int dimensions, const Real* __restrict__ panels, const Real* __restrict__ lows,
                             const Real* __restrict__ highs, const double* __restrict__ slack, double scale,
                             double margin, float* gaps, const Real* __restrict__ query_panels,
                             const Real* __restrict__ query_lows, const Real* __restrict__ query_highs,
                             const int* __restrict__ query_components, const int* __restrict__ tile_components,
                             const double* __restrict__ cores, const int* __restrict__ active, int num_queries,
                             const int* __restrict__ components, double* limits, int* found, double* weights,
                             const int* __restrict__ lists, int length, int shares, int* spare_found,
                             double* spare_weights, int is_approximate, int first_step, int last_step, int batch_tiles,
                             u64* evaluations) {
    __shared__ Shared shared;
    const Tiles<Real> points = {panels, lows, highs, count, dimensions};
    const Tiles<Real> queries = {query_panels, query_lows, query_highs, num_queries, dimensions};
    const int tiles = points.tiles();
    const bool learns_gaps = gaps && num_queries == count;  // only then is a tile of queries a whole tile of points
    for (int item = blockIdx.x; item < queries.tiles() * shares; item += gridDim.x) {
        const int tile = item % queries.tiles(), share = item / queries.tiles();
        const int query = min(tile * TILE + (int)threadIdx.x, num_queries - 1), point = active[query];
        const int component = components[point], home = active[tile * TILE + queries.size_of(tile) / 2] / TILE;
        const bool is_mine = (int)threadIdx.x < queries.size_of(tile);
        const List first_list = list_of(point, lists, found, weights, length, limits + component);
        const List list = share ? first_list.with_row(spare_found, spare_weights, spare_row(share, query, num_queries)) : first_list;
        // The greatest approximate square that this query still wants.
        const auto radius_now = [&]() -> Real {
            if (!is_mine) return -1;
            const double limit = fmin(list.limit(), first_list.limit());
            if (is_approximate) return limit;
            const double apart = (sqrt(square_within(limit, kind)) * scale + slack[point]) * margin;
            return apart * apart;
        };
        const auto offer = [&](int near, Real square) -> Real {
            if (components[near] != component) {
                const auto exact = [&] { return distance(Rows<double>{x, nullptr, nullptr, dimensions, kind}, point, near); };
                list.offer(rows, near, is_approximate ? square : fmax(exact(), fmax(cores[point], cores[near])));
            }
            return radius_now();
        };
        const auto gap_to = [&](int other) -> float {
            const bool is_inside = query_components[tile] != MIXED && query_components[tile] == tile_components[other];
            return is_inside ? beyond_every_limit() : at_most(gap_of_tiles(queries, points, tile, other));
        };
        const auto wants = [&](int other, Real radius) -> bool {
            if (component == tile_components[other] || (gaps && gaps[(i64)(point / TILE) * tiles + other] > radius)) return false;
            return gap_of_query(queries, points, query, other) <= radius;
        };

        for (int batch = first_step + share; batch < last_step; batch += batch_tiles * shares) {
            const int step = batch + (int)threadIdx.x * shares;
            const int next = (int)threadIdx.x < batch_tiles && step < last_step ? tile_at(home, step, tiles) : NOBODY;
            if (!share_gaps(shared, next, next == NOBODY ? beyond_every_limit() : gap_to(next), radius_now())) continue;

            for (int index = 0; index < batch_tiles && shared.tiles[index] != NOBODY; ++index) {
                if (!(shared.tile_gaps[index] <= __int_as_float(shared.widest))) continue;
                const int other = shared.tiles[index];
                const Real radius = radius_now();
                if (threadIdx.x == 0) shared.least = INFINITE_BITS;
                if (!__syncthreads_or(shared.tile_gaps[index] <= radius && wants(other, radius))) continue;

                const Real smallest = meet_tile(queries, points, query, other, radius, offer);
                if (learns_gaps) atomicMin(&shared.least, __float_as_int(at_most(smallest)));
                __syncthreads();
                if (threadIdx.x != 0) continue;
                if (learns_gaps) gaps[(i64)tile * tiles + other] = gaps[(i64)other * tiles + tile] = __int_as_float(shared.least);
                atomicAdd(evaluations, (u64)(queries.size_of(tile) * points.size_of(other)));
            }
        }
    }
}

__global__ void merge_shares(const int* __restrict__ rows, const int* __restrict__ active, int num_queries,
                             const int* __restrict__ components, double* limits, int* found, double* weights,
                             const int* __restrict__ lists, int length, int shares, int* spare_found,
                             double* spare_weights) {
    FOR_EACH(query, num_queries) {
        const List list = list_of(active[query], lists, found, weights, length, limits + components[active[query]]);
        for (int share = 1; share < shares; ++share) {
            const List spare = list.with_row(spare_found, spare_weights, spare_row(share, (int)query, num_queries));
            for (int slot = 0; slot < length && spare.found[slot] != NOBODY && spare.weights[slot] <= list.limit(); ++slot) {
                list.offer(rows, spare.found[slot], spare.weights[slot]);
            }
        }
    }
}
