// What crosses between a GPU's last cache and its memory, counted on the emulator. traffic_model.py explains it.
#include <algorithm>

#include "kernel.h"

constexpr int SECTOR_BITS = 5, WAYS = 16, SETS = (6 << 20 >> SECTOR_BITS) / WAYS, PROCESSORS = 80;
constexpr u64 DIRTY = 1, GOLDEN = 0x9E3779B97F4A7C15;

// `Counts` in traffic_model.py has the same fields.
struct Counts {
    u64 sectors, volatile_loads, atomics;
};
Counts counts;

static u64 lines[SETS][WAYS];  // sector << 1 | DIRTY, the latest used first

// A load that misses fetches its sector. A store does not, but its sector is written back when it leaves.
static void touch(u64 sector, bool is_store) {
    u64* set = lines[(sector * GOLDEN >> 40) % SETS];
    int way = 0;
    while (way < WAYS - 1 && set[way] >> 1 != sector) way++;
    u64 line = set[way];
    if (line >> 1 != sector) {
        counts.sectors += !is_store + (line & DIRTY);
        line = sector << 1;
    }
    std::copy_backward(set, set + way, set + way + 1);
    set[0] = line | is_store;
}

static void count_access(const void* cell, Access access) {
    const u64 sector = (u64)cell >> SECTOR_BITS;
    if (access != STORE) touch(sector, false);
    if (access == STORE || access == ATOMIC) touch(sector, true);
    counts.volatile_loads += access == VOLATILE_LOAD;
    counts.atomics += access == ATOMIC;
}

static Observer model = {nullptr, count_access, PROCESSORS};

extern "C" void start_model(void (*on_launch)(const char*)) {
    std::fill(&lines[0][0], &lines[0][0] + SETS * WAYS, 0);
    counts = {};
    model.launch = on_launch;
    observer = &model;
}

extern "C" void stop_model() { observer = nullptr; }
