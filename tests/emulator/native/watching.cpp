// Watching a launch's accesses to global memory: counting them, and making loads stale.
//
// A stale load gives what its cell held when the launch began, as a line kept in a multiprocessor's L1 cache would. A
// thread always sees its own writes, and those that its block made before a barrier.
#include <algorithm>
#include <cstdlib>
#include <cstring>

#include "block.h"

int is_watched;

constexpr u64 WORD = 4, BLOCK_THREADS = 1024;
static std::unordered_map<const void*, int64_t> atomics_by_cell;
static std::vector<Region*> copied_regions;

void start_watching(const u64* arrays, size_t count) {
    is_watched = state.schedule != SHUFFLED || state.stale_percent;
    state.steps = state.accesses = state.atomics = state.hottest_atomics = 0;
    for (const u64* array = arrays; state.stale_percent && array < arrays + count; array++) {
        if (Region* region = region_of(*array)) {
            region->at_start = (char*)memcpy(malloc(region->size + 1), region->data, region->size);
            copied_regions.push_back(region);
        }
    }
}

void stop_watching() {
    is_watched = 0;
    atomics_by_cell.clear();
    for (Region* region : copied_regions) free(region->at_start), region->at_start = nullptr;
    copied_regions.clear();
}

static void note_write(Fiber* fiber, u64 word) {
    fiber->block->own_writes.insert(word * BLOCK_THREADS + fiber->index);
    fiber->block->first_writes.emplace(word, fiber->block->barriers_passed);
}

static bool must_be_fresh(const Fiber* fiber, u64 word) {
    const Block& block = *fiber->block;
    const auto written = block.first_writes.find(word);
    if (written == block.first_writes.end()) return false;
    return written->second < block.barriers_passed || block.own_writes.count(word * BLOCK_THREADS + fiber->index);
}

// A watched launch runs on one host thread, so nothing here needs a lock.
void* watch_access(Thread* thread, const Region* region, u64 offset, u64 size, Access access) {
    Fiber* fiber = (Fiber*)thread;
    char* cell = region->data + offset;
    state.accesses++;
    if (access == ATOMIC) {
        state.atomics++;
        state.hottest_atomics = std::max(state.hottest_atomics, ++atomics_by_cell[cell]);
    }
    if (!region->at_start) return cell;
    bool is_stale = access == LOAD && (int64_t)(fiber->block->random() >> 8) % 100 < state.stale_percent;
    for (u64 word = (u64)cell / WORD; word * WORD < (u64)cell + size; word++) {
        if (access == STORE || access == ATOMIC) note_write(fiber, word);
        is_stale = is_stale && !must_be_fresh(fiber, word);
    }
    return is_stale ? region->at_start + offset : cell;
}
