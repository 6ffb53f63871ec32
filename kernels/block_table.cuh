// Combining a block's updates in shared memory, so that a cell which most threads update takes one atomic a block.
//
// The table is small, and the first cells to arrive take its slots. A popular cell is all but sure to be among those.
// The others are updated in global memory as they come.
#include "common.cuh"

// A load of a shared cell that other threads update with atomics. compute-sanitizer's racecheck would report each of
// these, so the GPU check makes them atomic for that tool. Whatever it then reports is a fault.
__device__ inline u32 racing_load(u32* cell) {
#ifdef CHECKING_RACES
    return atomicOr(cell, 0u);
#else
    return *cell;
#endif
}

struct BlockTable {
    static constexpr int SLOT_BITS = 9, SLOTS = 1 << SLOT_BITS, PROBES = 4;
    static constexpr u32 FREE = ~0u;
    u32 cell[SLOTS], low[SLOTS], high[SLOTS];

    // Every thread of the block calls this first, and one of the two `flush` functions last.
    __device__ void open(u32 start) {
        for (int slot = threadIdx.x; slot < SLOTS; slot += blockDim.x)
            cell[slot] = FREE, low[slot] = start, high[slot] = 0;
        __syncthreads();
    }

    // Or -1, if there is none for that cell. A slot is taken only once, so a stale load costs only the compare-and-swap.
    __device__ int slot_of(u32 wanted) {
        for (int probe = 0; probe < PROBES; probe++) {
            const int slot = ((wanted * 0x9e3779b1u >> (32 - SLOT_BITS)) + probe) % SLOTS;
            const u32 seen = racing_load(cell + slot);
            const u32 holder = seen == FREE ? atomicCAS(cell + slot, FREE, wanted) : seen;
            if (holder == wanted || holder == FREE) return slot;
        }
        return -1;
    }

    // In two halves, since most GPUs have only 32-bit atomics in shared memory. The table is opened with 0.
    __device__ void add(u64* sums, u32 index, u64 amount) {
        if (amount == 0) return;
        const int slot = slot_of(index);
        if (slot < 0) return (void)atomicAdd(sums + index, amount);
        const u32 carry = atomicAdd(low + slot, (u32)amount) > ~(u32)amount;
        if (const u32 upper = (u32)(amount >> 32) + carry) atomicAdd(high + slot, upper);
    }

    __device__ void flush_sums(u64* sums) {
        __syncthreads();
        for (int slot = threadIdx.x; slot < SLOTS; slot += blockDim.x)
            if (cell[slot] != FREE) atomicAdd(sums + cell[slot], (u64)high[slot] << 32 | low[slot]);
    }

    // The table is opened with the greatest u32. A stale minimum is a greater one, which costs only the atomic.
    __device__ void lower(u32* minima, u32 index, u32 value) {
        const int slot = slot_of(index);
        if (slot < 0) atomicMin(minima + index, value);
        else if (value < racing_load(low + slot)) atomicMin(low + slot, value);
    }

    __device__ void flush_minima(u32* minima) {
        __syncthreads();
        for (int slot = threadIdx.x; slot < SLOTS; slot += blockDim.x)
            if (cell[slot] != FREE) atomicMin(minima + cell[slot], low[slot]);
    }
};
