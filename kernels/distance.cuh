// What the searches among points share. gpugraph/points/search.py has the twin of each of these.
#include "common.cuh"

constexpr int COSINE = 1, SPHERE = 2;  // follow gpugraph/points/metrics.py
constexpr i64 CHORD_MASK = -64;

__device__ inline double distance_of(double square, int kind) {
    if (kind == COSINE) return 0.5 * square;
    return __longlong_as_double(__double_as_longlong(__dsqrt_rn(square)) & (kind == SPHERE ? CHORD_MASK : -1));
}

__device__ inline double square_within(double distance, int kind) {
    return kind == COSINE ? 2 * distance : distance * distance * (kind == SPHERE ? 1 + 1e-12 : 1);
}

// The prepared points, as a `PointSet` holds them. `places` and `norms` may be null.
template <typename Real>
struct Rows {
    const Real* x;
    const int* places;
    const double* norms;
    int dimensions, kind;

    __device__ i64 place_of(int point) const { return places ? places[point] : point; }

    __device__ double prepared(Real given, i64 place) const { return norms ? widened(given) / norms[place] : widened(given); }
    __device__ double at(i64 place, int dimension) const { return prepared(x[place * dimensions + dimension], place); }
};

// The definition. The intrinsics keep the compiler from fusing a multiplication with an addition. It loads `WIDTH`
// dimensions at once, so every row must be aligned to that many.
template <int WIDTH = 1, typename Real>
__device__ inline double distance(const Rows<Real>& rows, int a, int b) {
    struct alignas(WIDTH * sizeof(Real)) Run {
        Real cells[WIDTH];
    };
    const i64 our_place = rows.place_of(a), their_place = rows.place_of(b);
    double square = 0;
#pragma unroll 1
    for (int first = 0; first < rows.dimensions; first += WIDTH) {
        const Run ours = *(const Run*)(rows.x + our_place * rows.dimensions + first);
        const Run theirs = *(const Run*)(rows.x + their_place * rows.dimensions + first);
#pragma unroll
        for (int at = 0; at < WIDTH; ++at) {
            const double difference = rows.prepared(ours.cells[at], our_place) - rows.prepared(theirs.cells[at], their_place);
            square = __dadd_rn(square, __dmul_rn(difference, difference));
        }
    }
    return distance_of(square, rows.kind);
}

// The same, by whole sectors of memory if the rows allow. Threads that each read other rows are bound by their loads.
template <typename Real>
__device__ inline double distance_by_sectors(const Rows<Real>& rows, int a, int b) {
    constexpr int SECTOR = 32, WIDTH = SECTOR / sizeof(Real);
    return (u64)rows.x % SECTOR || rows.dimensions % WIDTH ? distance(rows, a, b) : distance<WIDTH>(rows, a, b);
}

// One point's row of a search, which is always kept in order.
struct List {
    int* found;
    double *weights, *component_limit;  // Other threads lower that limit. A stale one only costs work.
    int length;

    __device__ double limit() const { return fmin(weights[length - 1], *component_limit); }

    // A list of the same point in other arrays.
    __device__ List with_row(int* all_found, double* all_weights, i64 row) const {
        return {all_found + row * length, all_weights + row * length, component_limit, length};
    }

    __device__ void offer(const int* __restrict__ rows, int other, double weight) const {
        int slot = length;
        for (; slot; --slot) {
            const double held = weights[slot - 1];
            if (weight > held || (weight == held && rows[other] >= rows[found[slot - 1]])) break;
            if (slot < length) weights[slot] = held, found[slot] = found[slot - 1];
        }
        if (slot < length) weights[slot] = weight, found[slot] = other;
        // Weights sort as their bits do.
        if (length == 1 && weight < *component_limit) atomicMin((u64*)component_limit, (u64)__double_as_longlong(weight));
    }
};

__device__ inline List list_of(int point, const int* lists, int* found, double* weights, int length, double* limit) {
    const i64 place = lists ? lists[point] : point;
    return {found + place * length, weights + place * length, limit, length};
}
