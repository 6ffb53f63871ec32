// Finding near points by products of 8-bit integers, on tensor cores. gpugraph/points/products.py proves the bound.
//
// The queries meet the points in passes, each over a few times as many points as all the passes before it. A pass adds
// the pairs that the bound cannot rule out to a pool of survivors. Their products also bound their distances from above.
// A query keeps the least of those ceilings, which narrow its radius, and the pool is sifted by the new radii. Only the
// survivors that are left at the end, or when the pool is full, are measured exactly and put into the queries' lists.
#include "distance.cuh"

constexpr double MARGIN = 0x1p-18, NORM_ERROR = 0x1p-20, TINY_ERROR = 0x1p-30;  // follow gpugraph/points/rounding.py
// gpugraph/points/gpu_products.py follows these. A block's warps take 128 queries and 128 points at a time. They keep
// the queries for a run of groups, so those stay in the first cache.
constexpr int SLAB_DEPTH = 32, WARP_QUERIES = 32, GROUP_POINTS = 64, BLOCK_QUERIES = 128, RUN_GROUPS = 16;
constexpr int NO_SURVIVOR = -1;

// What the test of a pair needs of its point, and of its query.
struct alignas(16) Terms {
    float step, error, base, square;
};
struct alignas(16) Ask {
    float a, b, c;
    int component;

    __device__ bool rules_out(const Terms& theirs, int product) const {
        return theirs.base + a * (theirs.step * product) + b * theirs.error > c;
    }
};

// `next` links the survivors that one query has still to look at.
struct alignas(16) Survivor {
    int query, other, product, next;
};

// The bytes lie as the tensor cores take them, in slabs of `SLAB_POINTS` points by `SLAB_DEPTH` dimensions. A lane loads
// 16 bytes at once: 8 dimensions of two points that are 8 apart, which take turns after every `RUN` bytes.
template <int SLAB_POINTS, int RUN>
__device__ inline i64 byte_in_slabs(i64 point, int dimension, int depth) {
    const i64 slab = point / SLAB_POINTS * (depth / SLAB_DEPTH) + dimension / SLAB_DEPTH;
    const int within = (int)(point % SLAB_POINTS), lane = within % 8 * 4 + dimension % SLAB_DEPTH / 8;
    const int byte = (dimension % 8 / RUN * 2 + within / 8 % 2) * RUN + dimension % RUN;
    return slab * SLAB_POINTS * SLAB_DEPTH + (within / 16 * 32 + lane) * 16 + byte;
}
__device__ inline i64 byte_of_point(i64 point, int dimension, int depth) {
    return byte_in_slabs<GROUP_POINTS, 8>(point, dimension, depth);
}
__device__ inline i64 byte_of_query(i64 query, int dimension, int depth) {
    return byte_in_slabs<WARP_QUERIES, 4>(query, dimension, depth);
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
            bytes[byte_of_point(point, at, depth)] = (u8)(int)byte;
            square += byte * byte * step * step, error += (value - byte * step) * (value - byte * step);
        }
        error = sqrt(error) * (1 + MARGIN) + NORM_ERROR * sqrt(square) + least_error;
        const double least_square = square * (1 - MARGIN), base = least_square - error * error * (1 + MARGIN);
        ((Terms*)terms)[point] = {(float)step, (float)error, (float)base, (float)least_square};
    }
}

__global__ void gather_queries(const int* __restrict__ queries, i64 count, int depth, const u8* __restrict__ bytes,
                               u8* __restrict__ gathered) {
    FOR_EACH(item, count * (depth / 4)) {
        const int query = (int)(item / (depth / 4)), at = (int)(item % (depth / 4)) * 4;
        *(u32*)(gathered + byte_of_query(query, at, depth)) = *(const u32*)(bytes + byte_of_point(queries[query], at, depth));
    }
}

// The greatest length in the frame of a pair of that weight.
__device__ inline double length_of(double weight, int kind, double scale) {
    return sqrt(square_within(weight, kind)) * scale;
}

// Puts a value among ascending ones, which lie `stride` apart, and drops the greatest.
__device__ inline void keep_if_less(float* values, int length, i64 stride, float value) {
    int slot = length;
    for (; slot && value < values[(slot - 1) * stride]; --slot)
        if (slot < length) values[slot * stride] = values[(slot - 1) * stride];
    if (slot < length) values[slot * stride] = value;
}

// Takes in each query's chain of survivors, and then sets the test for its next pass. `values` are their weights if they
// have been measured, and otherwise their ceilings. `ceilings` has a row for each place in a list.
__global__ void narrow_queries(const int* __restrict__ queries, i64 count, const int* __restrict__ rows,
                               const int* __restrict__ components, double* limits, int* found, double* weights,
                               const int* __restrict__ lists, int length, int* __restrict__ chains,
                               const int* __restrict__ pool, const double* __restrict__ values, bool are_measured,
                               float* __restrict__ ceilings, const float* __restrict__ terms, int kind, double scale,
                               float* __restrict__ asks) {
    const Survivor* const survivors = (const Survivor*)pool;
    FOR_EACH(query, count) {
        const int point = queries[query];
        const List list = list_of(point, lists, found, weights, length, limits + components[point]);
        for (int each = chains[query]; each != NO_SURVIVOR; each = survivors[each].next) {
            if (are_measured) list.offer(rows, survivors[each].other, values[each]);
            else keep_if_less(ceilings + query, length, count, (float)values[each]);
        }
        chains[query] = NO_SURVIVOR;
        const Terms own = ((const Terms*)terms)[point];
        const double radius = fmin(length_of(list.limit(), kind, scale), (double)ceilings[(length - 1) * count + query]);
        const double wide = fmin((radius + own.error) * (1 + MARGIN), 0x1p50);
        ((Ask*)asks)[query] = {-2 * own.step, (float)(-2 * wide), (float)(wide * wide - own.square), components[point]};
    }
}

// Adds the products of 16 queries and 8 points, over 32 dimensions. Four lanes in a row hold one query of the upper
// eight, one of the lower eight, and one point. Each gets the sums of those two queries with two of the points.
__device__ inline void add_products(int* upper_sums, int* lower_sums, int4 queries, int2 point) {
#if __CUDA_ARCH__ >= 800
    asm volatile("mma.sync.aligned.m16n8k32.row.col.s32.s8.s8.s32 {%0, %1, %2, %3}, {%4, %5, %6, %7}, {%8, %9}, "
                 "{%0, %1, %2, %3};"
                 : "+r"(upper_sums[0]), "+r"(upper_sums[1]), "+r"(lower_sums[0]), "+r"(lower_sums[1])
                 : "r"(queries.x), "r"(queries.y), "r"(queries.z), "r"(queries.w), "r"(point.x), "r"(point.y));
#elif __CUDA_ARCH__ >= 750
    const auto add = [](int* sums, int ours, int theirs) {
        asm volatile("mma.sync.aligned.m8n8k16.row.col.s32.s8.s8.s32 {%0, %1}, {%2}, {%3}, {%0, %1};"
                     : "+r"(sums[0]), "+r"(sums[1]) : "r"(ours), "r"(theirs));
    };
    add(upper_sums, queries.x, point.x), add(lower_sums, queries.y, point.x);
    add(upper_sums, queries.z, point.y), add(lower_sums, queries.w, point.y);
#endif  // The host does not launch the filter on an older GPU.
}

// A lane's 64 of the products of a warp's queries and a group of points. They never leave the registers.
struct Products {
    static constexpr int ROWS = WARP_QUERIES / 8, COLUMNS = GROUP_POINTS / 4;
    int cells[ROWS * COLUMNS] = {};

    __device__ static int query_of(int row) { return 8 * row + threadIdx.x % 32 / 4; }
    __device__ static int point_of(int column) { return column / 2 * 8 + threadIdx.x % 4 * 2 + column % 2; }

    __device__ Products(const u8* queries, const u8* points, int depth) {
        const int4 *ours = (const int4*)queries + threadIdx.x % 32, *theirs = (const int4*)points + threadIdx.x % 32;
#pragma unroll 1
        for (int left = depth; left > 0; left -= SLAB_DEPTH, ours += 2 * WARP_QUERIES, theirs += 2 * GROUP_POINTS) {
#pragma unroll
            for (int column = 0; column < COLUMNS; column += 4) {
                const int4 two = theirs[column / 4 * 32];
#pragma unroll
                for (int row = 0; row < ROWS; row += 2) {
                    int *const upper = cells + row * COLUMNS + column, *const lower = upper + COLUMNS;
                    add_products(upper, lower, ours[row / 2 * 32], {two.x, two.y});
                    add_products(upper + 2, lower + 2, ours[row / 2 * 32], {two.z, two.w});
                }
            }
        }
    }

    // A bit for each cell whose pair is not ruled out.
    __device__ u64 passing(const Ask* asks, const Terms* terms) const {
        Ask own[ROWS];
#pragma unroll
        for (int row = 0; row < ROWS; ++row) own[row] = asks[query_of(row)];
        u32 halves[2] = {};
#pragma unroll
        for (int column = 0; column < COLUMNS; ++column) {
            if (column % 4 == 0) __syncwarp();  // or the compiler would load all the terms first, and run out of registers
            const Terms theirs = terms[point_of(column)];
#pragma unroll
            for (int row = 0; row < ROWS; ++row) {
                const int cell = row * COLUMNS + column;
                if (!own[row].rules_out(theirs, cells[cell])) halves[cell / 32] |= 1u << cell % 32;
            }
        }
        return (u64)halves[1] << 32 | halves[0];
    }

    // Indexing by a variable would move all the cells to memory.
    __device__ int at(int wanted) const {
        int found = 0;
#pragma unroll
        for (int column = 0; column < COLUMNS; ++column) {
            int in_row = cells[column];
#pragma unroll
            for (int row = 1; row < ROWS; ++row) in_row = row == wanted / COLUMNS ? cells[row * COLUMNS + column] : in_row;
            found = column == wanted % COLUMNS ? in_row : found;
        }
        return found;
    }
};

// Over `groups` groups of points from `first` on. Multiplying by `stride` scrambles them, so that each pass is a fair
// sample. The arrays of the queries and the points are filled up with zeros. `sizes` has the survivors that the pool held
// before, and then the new ones. That counts on beyond the capacity, and the host then takes the pass again.
__global__ __launch_bounds__(32 * BLOCK_WARPS, 2) void filter_pairs(
    const u8* __restrict__ gathered, const float* __restrict__ asks, int num_queries, const u8* __restrict__ bytes,
    const float* terms, const int* __restrict__ components, int num_points, int depth, int first, int groups,
    i64 stride, i64 capacity, u64* sizes, int* __restrict__ pool) {
    constexpr int DOWN = BLOCK_QUERIES / WARP_QUERIES, ACROSS = BLOCK_WARPS / DOWN;
    const int bands = (num_queries - 1) / BLOCK_QUERIES + 1, all_groups = (num_points - 1) / GROUP_POINTS + 1;
    for (int task = blockIdx.x; task < bands * ((groups - 1) / RUN_GROUPS + 1); task += gridDim.x) {
        const int top = task % bands * BLOCK_QUERIES + threadIdx.x / 32 % DOWN * WARP_QUERIES;
        const int run = task / bands * RUN_GROUPS, stop = top < num_queries ? min(run + RUN_GROUPS, groups) : 0;
        for (int group = run + threadIdx.x / 32 / DOWN; group < stop; group += ACROSS) {
            const int left = (int)((first + group) * stride % all_groups) * GROUP_POINTS;
            const Products products(gathered + (i64)top * depth, bytes + (i64)left * depth, depth);
            u64 passed = products.passing((const Ask*)asks + top, (const Terms*)terms + left);
            const auto query_in = [&](int cell) { return top + Products::query_of(cell / Products::COLUMNS); };
            const auto point_in = [&](int cell) { return left + Products::point_of(cell % Products::COLUMNS); };
            for (u64 rest = passed; rest; rest &= rest - 1) {
                const int cell = __ffsll(rest) - 1, query = query_in(cell), point = point_in(cell);
                if (query >= num_queries || point >= num_points || ((const Ask*)asks)[query].component == components[point])
                    passed ^= 1ull << cell;
            }
            if (!passed) continue;
            u64 place = sizes[0] + warp_atomic_add(sizes + 1, __popcll(passed));
            for (; passed && place < (u64)capacity; passed &= passed - 1) {
                const int cell = __ffsll(passed) - 1;
                ((Survivor*)pool)[place++] = {query_in(cell), point_in(cell), products.at(cell), NO_SURVIVOR};
            }
        }
    }
}

// Chains each new survivor to its query, if it has a ceiling that would lower the query's radius.
__global__ void bound_survivors(const int* __restrict__ queries, const float* __restrict__ terms,
                                const double* __restrict__ cores, int kind, double scale,
                                const float* __restrict__ last_ceilings, i64 first, i64 count, int* __restrict__ pool,
                                double* __restrict__ values, int* chains) {
    FOR_EACH(index, count) {
        Survivor& survivor = ((Survivor*)pool)[first + index];
        const int point = queries[survivor.query];
        const Terms ours = ((const Terms*)terms)[point], theirs = ((const Terms*)terms)[survivor.other];
        const double squares = ((double)ours.square + theirs.square) * (1 + 2 * MARGIN);
        const double rounded = sqrt(fmax(squares - 2.0 * ours.step * theirs.step * survivor.product, 0.0));
        const double core = length_of(fmax(cores[point], cores[survivor.other]), kind, scale);
        const double ceiling = fmax(rounded + ours.error + theirs.error, core) * (1 + MARGIN);
        if (ceiling >= last_ceilings[survivor.query]) continue;
        values[first + index] = ceiling;
        survivor.next = atomicExch(chains + survivor.query, (int)(first + index));
    }
}

// Copies the survivors that pass their queries' new tests.
__global__ void sift_survivors(const float* __restrict__ asks, const float* __restrict__ terms, i64 count,
                               const int* __restrict__ pool, int* __restrict__ next_pool, u64* size) {
    FOR_EACH(index, count) {
        const Survivor survivor = ((const Survivor*)pool)[index];
        if (!((const Ask*)asks)[survivor.query].rules_out(((const Terms*)terms)[survivor.other], survivor.product))
            ((Survivor*)next_pool)[atomicAdd(size, 1ull)] = survivor;
    }
}

// Chains each survivor to its query, if that still wants it.
template <typename Real>
__global__ void measure_survivors(const Real* __restrict__ x, const int* __restrict__ places,
                                  const double* __restrict__ norms, int dimensions, int kind,
                                  const int* __restrict__ queries, const int* __restrict__ components,
                                  const double* __restrict__ cores, double* limits, double* weights,
                                  const int* __restrict__ lists, int length, i64 count, int* __restrict__ pool,
                                  double* __restrict__ values, int* chains) {
    FOR_EACH(index, count) {
        Survivor& survivor = ((Survivor*)pool)[index];
        const int point = queries[survivor.query], other = survivor.other;
        const double limit = list_of(point, lists, nullptr, weights, length, limits + components[point]).limit();
        double weight = fmax(cores[point], cores[other]);
        if (weight > limit) continue;
        weight = fmax(weight, distance_by_sectors(Rows<Real>{x, places, norms, dimensions, kind}, point, other));
        if (weight > limit) continue;
        values[index] = weight;
        survivor.next = atomicExch(chains + survivor.query, (int)index);
    }
}
