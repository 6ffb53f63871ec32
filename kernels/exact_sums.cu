// Sums of weights by group that do not depend on order: exact for integers, correctly rounded for floats.
//
// A sum is held in fixed point, as digits of 32 bits in cells of 64. Fewer than 2^31 weights are added, so no cell
// overflows and the carries can wait until the end. For floats, digit 0 counts in units of 2^-1074.
#include "block_table.cuh"

enum Kind { SIGNED, UNSIGNED, FLOAT };
constexpr u64 DIGIT = 0xffffffffull;

// sign * magnitude * 2^shift. Floats are taken apart from their bits, out of reach of the forced flush-to-zero.
struct Term {
    i64 sign;
    u64 magnitude;
    int shift;
    bool is_infinite;
};

template <typename Bits>
__device__ inline Term term_of(Bits bits, int kind) {
    const i64 sign = bits < 0 && kind != UNSIGNED ? -1 : 1;
    if (kind != FLOAT) return {sign, (u64)sign * (u64)(i64)bits, 0, false};
    constexpr bool IS_DOUBLE = sizeof(Bits) == 8;
    constexpr int FRACTION_BITS = IS_DOUBLE ? 52 : 23, MAX_EXPONENT = IS_DOUBLE ? 2047 : 255;
    constexpr int LEAST_SHIFT = IS_DOUBLE ? 0 : 1074 - 149;
    const int exponent = bits >> FRACTION_BITS & MAX_EXPONENT;
    const u64 fraction = bits & ((1ull << FRACTION_BITS) - 1), hidden = (u64)(exponent > 0) << FRACTION_BITS;
    return {sign, hidden | fraction, LEAST_SHIFT + max(exponent, 1) - 1, exponent == MAX_EXPONENT};
}

// The least digit in which a term begins, and the complement of the greatest, so that both are minima.
template <typename Bits>
__global__ void find_digit_range(const Bits* __restrict__ bits, i64 count, u32* range) {
    __shared__ BlockTable table;
    table.open(~0u);
    u32 least = ~0u, greatest = 0;
    FOR_EACH(index, count) {
        const Term term = term_of(bits[index], FLOAT);
        if (term.magnitude == 0 || term.is_infinite) continue;
        least = min(least, (u32)term.shift / 32), greatest = max(greatest, (u32)term.shift / 32);
    }
    table.lower(range, 0, least);
    table.lower(range, 1, ~greatest);
    table.flush_minima(range);
}

// Terms that fall on the same three digits. A thread adds a run of them at once, since most share the giant's group.
struct Run {
    u32 first_cell;
    u64 low, middle, high;

    __device__ void flush(BlockTable& table, u64* sums) {
        table.add(sums, first_cell, low);
        table.add(sums, first_cell + 1, middle);
        table.add(sums, first_cell + 2, high);
        low = middle = high = 0;
    }
};

// `sums` has a row for each group from `first_group` on: `width` digits from `first_digit` on, then a cell that counts
// infinities, the negative ones in its upper half. It has fewer than 2^32 cells. Other groups are passed over. Without
// `groups`, all weights belong to group 0.
template <typename Bits>
__global__ void add_digits(const Bits* __restrict__ bits, const int* __restrict__ groups, i64 count, int kind,
                           i64 first_group, i64 num_groups, i64 first_digit, i64 width, u64* sums) {
    __shared__ BlockTable table;
    table.open(0);
    Run run = {};
    FOR_EACH(index, count) {
        const i64 row = (groups ? groups[index] : 0) - first_group;
        if (row < 0 || row >= num_groups) continue;
        const Term term = term_of(bits[index], kind);
        if (term.is_infinite) table.add(sums, row * (width + 1) + width, term.sign > 0 ? 1 : 1ull << 32);
        if (term.is_infinite || term.magnitude == 0) continue;
        const u32 first_cell = row * (width + 1) + term.shift / 32 - first_digit;
        if (first_cell != run.first_cell) run.flush(table, sums);
        const u64 upper = term.magnitude >> (32 - term.shift % 32);
        run.first_cell = first_cell;
        run.low += term.sign * (term.magnitude << term.shift % 32 & DIGIT);
        run.middle += term.sign * (upper & DIGIT);
        run.high += term.sign * (upper >> 32);
    }
    run.flush(table, sums);
    table.flush_sums(sums);
}

// Multiplies a sum by the sign and carries, which leaves plain digits. Returns whether the product is negative.
__device__ inline bool carry(i64* digits, i64 width, i64 sign) {
    i64 carried = 0;
    for (i64 place = 0; place < width - 1; place++) {
        carried += sign * digits[place];
        digits[place] = carried & DIGIT;
        carried >>= 32;
    }
    return (digits[width - 1] = sign * digits[width - 1] + carried) < 0;
}

// The leading 64 bits are rounded once, with the last standing for all below it. Scaling cannot round again: a sum that
// is subnormal is exact.
__device__ inline double nearest_double(const i64* digits, i64 first_digit, i64 width) {
    i64 top = width - 1;
    while (top > 0 && digits[top] == 0) top--;
    if (digits[top] == 0) return 0.0;
    const int spare = __clz((int)digits[top]);
    const u64 second = top > 0 ? digits[top - 1] : 0, third = (u64)(top > 1 ? digits[top - 2] : 0) << spare;
    u64 leading = ((u64)digits[top] << 32 | second) << spare | third >> 32 | ((third & DIGIT) != 0);
    for (i64 place = 0; place < top - 2; place++) leading |= digits[place] != 0;
    return ldexp(__ull2double_rn(leading), (int)(32 * (first_digit + top - 1)) - spare - 1074);
}

__global__ void round_sums(i64* __restrict__ sums, i64 num_groups, i64 first_digit, i64 width,
                           double* __restrict__ rounded) {
    const double infinity = __longlong_as_double(0x7ffll << 52);
    FOR_EACH(group, num_groups) {
        i64* digits = sums + group * (width + 1);
        const bool is_negative = carry(digits, width, 1);
        if (is_negative) carry(digits, width, -1);
        const double size = nearest_double(digits, first_digit, width);
        const i64 counts = digits[width];
        const double infinities = (counts & DIGIT ? infinity : 0) - (counts >> 32 ? infinity : 0);
        rounded[group] = counts ? infinities : is_negative ? -size : size;
    }
}
