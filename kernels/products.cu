// Finding near points by products of 8-bit integers, on tensor cores. gpugraph/points/products.py proves the bound.
//
// The queries meet the points in passes, each over a few times as many points as all the passes before it. A pass lists
// the pairs that the bound cannot rule out, measures those exactly, and puts them into the queries' lists. That narrows
// each query's radius for the next pass. A warp takes 32 queries and 64 points, so even a few queries fill the card.
//
// The bytes lie in tiles of 16 points by 16 dimensions, which is what one WMMA instruction loads.
#include "distance.cuh"

constexpr double MARGIN = 0x1p-18, NORM_ERROR = 0x1p-20, TINY_ERROR = 0x1p-30;  // follow gpugraph/points/rounding.py
constexpr int SIDE = 16, WARP_QUERIES = 32, WARP_POINTS = 64, BLOCK_WARPS = 8, NO_SURVIVOR = -1;

// What the test of a pair needs of its point, and of its query: base + a * step * product + b * error <= c.
struct Terms {
    float step, error, base, square;
};
struct Ask {
    float a, b, c;
    int component;
};

__device__ inline i64 byte_at(i64 point, int dimension, int depth) {
    return point / SIDE * SIDE * depth + dimension / SIDE * SIDE * SIDE + point % SIDE * SIDE + dimension % SIDE;
}

// Rows of float64 are prepared on the host.
__global__ void measure_norms(const float* __restrict__ x, i64 count, int dimensions, double* __restrict__ norms) {
    FOR_EACH(row, count) {
        double square = 0;
        for (int dimension = 0; dimension < dimensions; ++dimension) {
            const double value = widened(x[row * dimensions + dimension]);
            square = __dadd_rn(square, __dmul_rn(value, value));
        }
        norms[row] = __dsqrt_rn(square);
    }
}

template <typename Real>
__global__ void hash_rows(const Real* __restrict__ x, i64 count, int dimensions, u64* __restrict__ hashes) {
    FOR_EACH(row, count) {
        u64 mixed = 0;
        for (int dimension = 0; dimension < dimensions; ++dimension) {
            const u64 bits = __double_as_longlong(widened(x[row * dimensions + dimension])), word = bits << 1 ? bits : 0;
            mixed = (mixed ^ word ^ word >> 32) * 0x9e3779b97f4a7c15ull;
            mixed ^= mixed >> 29;
        }
        hashes[row] = mixed;
    }
}

template <typename Real>
__global__ void measure_pairs(const Real* __restrict__ x, const int* __restrict__ places,
                              const double* __restrict__ norms, int dimensions, int kind, const int* __restrict__ u,
                              const int* __restrict__ v, i64 count, double* __restrict__ distances) {
    FOR_EACH(pair, count) distances[pair] = distance(Rows<Real>{x, places, norms, dimensions, kind}, u[pair], v[pair]);
}

// `bytes` starts as zeros, so its spare points and dimensions add nothing.
template <typename Real>
__global__ void round_points(const Real* __restrict__ x, const int* __restrict__ places,
                             const double* __restrict__ norms, int dimensions, int kind, i64 count, int depth,
                             const double* __restrict__ centre, double scale, double least_error,
                             u8* __restrict__ bytes, float* __restrict__ terms) {
    const Rows<Real> rows = {x, places, norms, dimensions, kind};
    FOR_EACH(point, count) {
        const i64 place = rows.place_of((int)point);
        double greatest = TINY_ERROR, square = 0, error = 0;
        for (int at = 0; at < dimensions; ++at) greatest = fmax(greatest, fabs((rows.at(place, at) - centre[at]) * scale));
        const double step = (float)(greatest / 127);
        for (int at = 0; at < dimensions; ++at) {
            const double value = (rows.at(place, at) - centre[at]) * scale, byte = rint(value / step);
            bytes[byte_at(point, at, depth)] = (u8)(int)byte;
            square += byte * byte * step * step, error += (value - byte * step) * (value - byte * step);
        }
        error = sqrt(error) * (1 + MARGIN) + NORM_ERROR * sqrt(square) + least_error;
        const double least_square = square * (1 - MARGIN), base = least_square - error * error * (1 + MARGIN);
        ((Terms*)terms)[point] = {(float)step, (float)error, (float)base, (float)least_square};
    }
}

__global__ void gather_queries(const int* __restrict__ queries, i64 count, int depth, const u8* __restrict__ bytes,
                               u8* __restrict__ gathered) {
    FOR_EACH(item, count * (depth / 8)) {
        const int query = (int)(item / (depth / 8)), at = (int)(item % (depth / 8)) * 8;
        *(u64*)(gathered + byte_at(query, at, depth)) = *(const u64*)(bytes + byte_at(queries[query], at, depth));
    }
}

// Puts each query's chain of survivors into its list, and then sets the test for its next pass.
__global__ void narrow_queries(const int* __restrict__ queries, i64 count, const int* __restrict__ rows,
                               const int* __restrict__ components, double* limits, int* found, double* weights,
                               const int* __restrict__ lists, int length, int* __restrict__ chains,
                               const int* __restrict__ next, const int* __restrict__ others,
                               const double* __restrict__ measured, const float* __restrict__ terms, int kind,
                               double scale, float* __restrict__ asks) {
    FOR_EACH(query, count) {
        const int point = queries[query];
        const List list = list_of(point, lists, found, weights, length, limits + components[point]);
        for (int each = chains[query]; each != NO_SURVIVOR; each = next[each]) list.offer(rows, others[each], measured[each]);
        chains[query] = NO_SURVIVOR;
        const Terms own = ((const Terms*)terms)[point];
        const double wide = fmin((sqrt(square_within(list.limit(), kind)) * scale + own.error) * (1 + MARGIN), 0x1p50);
        ((Ask*)asks)[query] = {-2 * own.step, (float)(-2 * wide), (float)(wide * wide - own.square), components[point]};
    }
}

#if __CUDA_ARCH__ >= 720
// The fragments are opaque: only these instructions know which lane holds which cell.
struct Bytes {
    int cells[2];
};
struct Sums {
    int cells[8];
};

__device__ inline Bytes load_queries(const u8* tile) {
    Bytes a;
    asm volatile("wmma.load.a.sync.aligned.row.m16n16k16.s8 {%0, %1}, [%2], 16;"
                 : "=r"(a.cells[0]), "=r"(a.cells[1]) : "l"(tile));
    return a;
}

__device__ inline Bytes load_points(const u8* tile) {
    Bytes b;
    asm volatile("wmma.load.b.sync.aligned.col.m16n16k16.s8 {%0, %1}, [%2], 16;"
                 : "=r"(b.cells[0]), "=r"(b.cells[1]) : "l"(tile));
    return b;
}

__device__ inline void add_products(Sums& sums, const Bytes& a, const Bytes& b) {
    int* c = sums.cells;
    asm volatile("wmma.mma.sync.aligned.row.col.m16n16k16.s32.s8.s8.s32 {%0, %1, %2, %3, %4, %5, %6, %7}, "
                 "{%8, %9}, {%10, %11}, {%0, %1, %2, %3, %4, %5, %6, %7};"
                 : "+r"(c[0]), "+r"(c[1]), "+r"(c[2]), "+r"(c[3]), "+r"(c[4]), "+r"(c[5]), "+r"(c[6]), "+r"(c[7])
                 : "r"(a.cells[0]), "r"(a.cells[1]), "r"(b.cells[0]), "r"(b.cells[1]));
}

__device__ inline void store_sums(int* tile, const Sums& sums) {
    const int* c = sums.cells;
    asm volatile("wmma.store.d.sync.aligned.row.m16n16k16.s32 [%0], {%1, %2, %3, %4, %5, %6, %7, %8}, 16;"
                 : : "l"(tile), "r"(c[0]), "r"(c[1]), "r"(c[2]), "r"(c[3]), "r"(c[4]), "r"(c[5]), "r"(c[6]), "r"(c[7])
                 : "memory");
}

// The products of a warp's queries and points, into `products`, a tile at a time. `test` is called after each.
template <typename Test>
__device__ inline void multiply(const u8* queries, const u8* points, int depth, int* products, Test test) {
    constexpr int DOWN = WARP_QUERIES / SIDE, ACROSS = WARP_POINTS / SIDE;
    Sums sums[DOWN][ACROSS] = {};
    for (int at = 0; at < depth; at += SIDE) {
        Bytes ours[DOWN];
#pragma unroll
        for (int row = 0; row < DOWN; ++row) ours[row] = load_queries(queries + byte_at(SIDE * row, at, depth));
#pragma unroll
        for (int column = 0; column < ACROSS; ++column) {
            const Bytes theirs = load_points(points + byte_at(SIDE * column, at, depth));
#pragma unroll
            for (int row = 0; row < DOWN; ++row) add_products(sums[row][column], ours[row], theirs);
        }
    }
#pragma unroll
    for (int tile = 0; tile < DOWN * ACROSS; ++tile) {
        store_sums(products, sums[tile / ACROSS][tile % ACROSS]);
        __syncwarp();
        test(SIDE * (tile / ACROSS), SIDE * (tile % ACROSS));
        __syncwarp();
    }
}
#else  // The host does not launch the filter on such a GPU.
template <typename Test>
__device__ inline void multiply(const u8*, const u8*, int, int*, Test) {}
#endif

// Over the groups of 64 points from `first` on. Multiplying by `stride` scrambles them, so that each pass is a fair
// sample. `total` counts on beyond the capacity, and the host then takes the pass again in halves.
__global__ void filter_pairs(const u8* __restrict__ gathered, const float* __restrict__ asks, i64 num_queries,
                             const u8* __restrict__ bytes, const float* __restrict__ terms,
                             const int* __restrict__ components, i64 num_points, int depth, i64 first, i64 groups,
                             i64 stride, i64 capacity, u64* total, int* __restrict__ askers, int* __restrict__ others) {
    __shared__ __align__(32) int products[BLOCK_WARPS][SIDE * SIDE];
    const i64 query_groups = (num_queries + WARP_QUERIES - 1) / WARP_QUERIES;
    const i64 all_groups = (num_points + WARP_POINTS - 1) / WARP_POINTS;
    int* const own = products[threadIdx.x / 32];
    FOR_EACH(item, 32 * query_groups * groups) {
        const i64 top = item / 32 % query_groups * WARP_QUERIES;
        const i64 left = (first + item / 32 / query_groups) * stride % all_groups * WARP_POINTS;
        multiply(gathered + top * depth, bytes + left * depth, depth, own, [&](int row, int column) {
            const i64 point = left + column + threadIdx.x % SIDE;
            if (point >= num_points) return;
            const Terms theirs = ((const Terms*)terms)[point];
#pragma unroll 1
            for (int cell = threadIdx.x % 32; cell < SIDE * SIDE && top + row + cell / SIDE < num_queries; cell += 32) {
                const Ask ask = ((const Ask*)asks)[top + row + cell / SIDE];
                if (theirs.base + ask.a * (theirs.step * own[cell]) + ask.b * theirs.error > ask.c) continue;
                if (ask.component == components[point]) continue;
                const u64 place = atomicAdd(total, 1ull);
                if (place < (u64)capacity) askers[place] = (int)(top + row + cell / SIDE), others[place] = (int)point;
            }
        });
    }
}

// Each survivor that its query still wants is chained to it. `askers` then has the next of each in its chain.
template <typename Real>
__global__ void measure_survivors(const Real* __restrict__ x, const int* __restrict__ places,
                                  const double* __restrict__ norms, int dimensions, int kind,
                                  const int* __restrict__ queries, const int* __restrict__ components,
                                  const double* __restrict__ cores, double* limits, double* weights,
                                  const int* __restrict__ lists, int length, i64 count, int* __restrict__ askers,
                                  const int* __restrict__ others, double* __restrict__ measured, int* chains) {
    FOR_EACH(survivor, count) {
        const int query = askers[survivor], point = queries[query], other = others[survivor];
        const double limit = list_of(point, lists, nullptr, weights, length, limits + components[point]).limit();
        double weight = fmax(cores[point], cores[other]);
        if (weight <= limit) weight = fmax(weight, distance(Rows<Real>{x, places, norms, dimensions, kind}, point, other));
        if (weight <= limit) measured[survivor] = weight, askers[survivor] = atomicExch(chains + query, (int)survivor);
    }
}
