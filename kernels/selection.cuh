// Keeping some of many items, in order. A bitmap flags them, and the host sums the counts of its words.
#include "bitmap.cuh"

// A warp calls this for 32 items in a row, from a multiple of 32, or for the last ones of `total`.
__device__ inline void select_if(bool is_selected, i64 item, i64 total, u32* bitmap) {
    const i64 left = total - item / 32 * 32;
    const u32 word = __ballot_sync(left < 32 ? (1u << left) - 1 : ~0u, is_selected);
    if (item % 32 == 0) bitmap[item / 32] = word;
}

// How many are selected before an item, which may be the one after the last. `ends` has the count up to each word's end.
__device__ inline u64 selected_before(const u32* bitmap, const u64* ends, u64 item) {
    if (item == 0) return 0;
    const u64 last = item - 1;
    return ends[last / 32] - __popc(bitmap[last / 32] >> last % 32 >> 1);
}

__global__ void count_selected(const u32* __restrict__ bitmap, i64 num_words, u64* __restrict__ counts) {
    FOR_EACH(word, num_words) counts[word] = __popc(bitmap[word]);
}
