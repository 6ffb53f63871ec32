// What a translated kernel sees of the emulator. This is C, and the driver includes it too.
#pragma once
#include <stdint.h>

typedef uint8_t u8;
typedef uint16_t u16;
typedef uint32_t u32;
typedef uint64_t u64;

#ifdef __cplusplus
extern "C" {
#endif

// A device address is not a host address: its high bits name the region that it was derived from, and the region
// starts half-way through the range of the low bits. A stray index therefore cannot land in another array.
enum { OFFSET_BITS = 40, MAX_REGIONS = 1 << 18 };

typedef struct {
    u64 first, size;
    char* data;
    int device;
    int argument;    // of the running launch; -1 for a whole allocation
    char* at_start;  // a copy of the data as the launch found it, if loads may be stale
} Region;

extern Region regions[MAX_REGIONS];

// The local memory of one call.
typedef struct Frame {
    char* data;
    u64 size;
    struct Frame* caller;
} Frame;

// One CUDA thread. The coordinates have PTX's names.
typedef struct {
    int accesses_left;  // before another thread gets a turn
    int device;
    u32 tid[3], ntid[3], ctaid[3], nctaid[3], laneid;
    Frame* frame;
} Thread;

// What the lanes of a warp handed to one warp-level instruction.
typedef struct {
    u32 lanes;
    u64 values[32];
} Exchange;

typedef void Kernel(Thread* thread, void** arguments);

// While an observer is set, it is told of every launch and of every access to global memory, and threads run one
// after another, in order. The GPU then has as many processors as it says.
typedef enum { LOAD, VOLATILE_LOAD, STORE, ATOMIC } Access;

typedef struct {
    void (*launch)(const char* kernel);
    void (*access)(const void* cell, Access access);
    int processors;
} Observer;

extern const Observer* observer;

void yield_thread(Thread* thread);
void stop_with_fault(Thread* thread, const char* format, ...) __attribute__((noreturn, format(printf, 2, 3)));
u32 block_barrier(Thread* thread, int vote, u32* threads);  // returns the votes
const Exchange* warp_exchange(Thread* thread, u32 mask, u64 value);
u32 active_lanes(Thread* thread, int site);

u64 add_module_variable(void* data, u64 size);
u64 shared_array(Thread* thread, int index, u64 size);  // a size of 0 stands for the launch's dynamic size
void* shared_cell(Thread* thread, u32 address, u64 size, const char* verb);
void* any_cell(Thread* thread, u64 address, u64 size, const char* verb);

#define SHARED_WINDOW (1ull << 61)  // where shared memory lies among generic addresses

// Called before every access to memory that another thread could be writing.
static inline void maybe_yield(Thread* thread) {
    if (--thread->accesses_left <= 0) yield_thread(thread);
}

// Set for a launch whose accesses are counted, or whose loads may be stale.
extern int is_watched;
void* watch_access(Thread* thread, const Region* region, u64 offset, u64 size, Access access);

// A read-only load cannot race, but it takes a step like any other.
static inline void yield_if_watched(Thread* thread) {
    if (is_watched) maybe_yield(thread);
}

// The host address of `size` bytes, once they are known to be aligned and inside their array.
static inline void* global_cell(Thread* thread, u64 address, u64 size, const char* verb, Access access) {
    const Region* region = &regions[(address >> OFFSET_BITS) % MAX_REGIONS];
    const u64 offset = address - region->first;
    if (offset < region->size && offset + size <= region->size && address % size == 0 &&
        region->device == thread->device) {
        if (observer) observer->access(region->data + offset, access);
        return is_watched ? watch_access(thread, region, offset, size, access) : region->data + offset;
    }
    return any_cell(thread, address, size, verb);
}

#ifdef __cplusplus
}
#endif
