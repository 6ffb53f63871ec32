// The PTX instructions that need more than one C expression. Every register is a u64 that holds raw bits.
#pragma once
#include <math.h>
#include <string.h>

#include "kernel.h"

typedef int8_t s8;
typedef int16_t s16;
typedef int32_t s32;
typedef int64_t s64;
typedef __int128 s128;
typedef unsigned __int128 u128;

#define BIT_CASTS(name, Float, Bits)                                                                    \
    static inline Float as_##name(u64 word) { Bits b = word; Float f; memcpy(&f, &b, sizeof f); return f; } \
    static inline u64 bits_of_##name(Float f) { Bits b; memcpy(&b, &f, sizeof b); return b; }
BIT_CASTS(f32, float, u32)
BIT_CASTS(f64, double, u64)
#ifdef __FLT16_MAX__
BIT_CASTS(f16, _Float16, u16)
#endif

static inline float flush_to_zero(float x) { return fabsf(x) < 0x1p-126f ? copysignf(0, x) : x; }

// A float as an integer in [low, high]; NaN gives 0.
static inline u64 saturate(double x, s128 low, s128 high) {
    return x != x ? 0 : x <= (double)low ? low : x >= (double)high ? high : (s128)x;
}

static inline u64 low_bits(u32 count) { return count >= 64 ? ~0ull : (1ull << count) - 1; }

// `word` arrives extended to 128 bits by its own signedness, so a field that runs off its top is filled rightly.
static inline u64 extract_field(s128 word, u8 start, u8 length, int is_signed) {
    const u64 field = (u64)(word >> (start < 64 ? start : 64)) & low_bits(length);
    return is_signed && length && length < 64 && field >> (length - 1) ? field | ~low_bits(length) : field;
}

static inline u64 insert_field(u64 field, u64 word, u8 start, u8 length) {
    const u64 mask = start < 64 ? low_bits(length) << start : 0;
    return (word & ~mask) | (field << start % 64 & mask);
}

static inline u64 reverse_bits(u64 word, int width) {
    u64 reversed = 0;
    for (int bit = 0; bit < width; bit++) reversed = reversed << 1 | (word >> bit & 1);
    return reversed;
}

static inline u32 permute_bytes(u32 low, u32 high, u32 selectors) {
    u32 result = 0;
    for (int place = 0; place < 4; place++) {
        const u32 selector = selectors >> 4 * place;
        const s8 byte = ((u64)high << 32 | low) >> 8 * (selector & 7);
        result |= (u32)(u8)(selector & 8 ? byte >> 7 : byte) << 8 * place;
    }
    return result;
}

enum { SHUFFLE_up, SHUFFLE_down, SHUFFLE_bfly, SHUFFLE_idx };

// The lane that a shuffle reads, or -1 if that is out of range.
static inline int shuffle_source(int mode, int lane, u32 operand, u32 bounds) {
    const int step = operand & 31, segment = bounds >> 8 & 31, limit = (lane & segment) | (bounds & 31 & ~segment);
    if (mode == SHUFFLE_up) return lane - step >= limit ? lane - step : -1;
    const int source = mode == SHUFFLE_down   ? lane + step
                       : mode == SHUFFLE_bfly ? lane ^ step
                                              : (lane & segment) | (step & ~segment);
    return source <= limit ? source : -1;
}

static inline u32 lanes_holding(const Exchange* exchange, u64 value) {
    u32 lanes = 0;
    for (int lane = 0; lane < 32; lane++) lanes |= (u32)(exchange->values[lane] == value) << lane;
    return lanes & exchange->lanes;
}

// Of two lines of signed bytes. Four lanes hold each, with `bytes` in every lane.
static inline int line_product(const Exchange* a, int row, const Exchange* b, int column, int bytes) {
    const s8 *ours = (const s8*)&a->values[4 * row], *theirs = (const s8*)&b->values[4 * column];
    int sum = 0;
    for (int lane = 0; lane < 4; lane++)
        for (int place = 8 * lane; place < 8 * lane + bytes; place++) sum += ours[place] * theirs[place];
    return sum;
}
