// Checking a kernel's accesses to shared and local memory, and naming the fault in one that fails.
#include <cinttypes>

#include "block.h"

// A shared address has 32 bits. Like a device address, it names its array in the high ones.
constexpr int SHARED_OFFSET_BITS = 24;
constexpr u32 SHARED_MIDDLE = 1u << (SHARED_OFFSET_BITS - 1);

static void check_alignment(Thread* thread, u64 address, u64 size, const char* verb) {
    if (address % size) stop_with_fault(thread, "%s %" PRIu64 " bytes at a misaligned address", verb, size);
}

static void check_bounds(Thread* thread, int64_t offset, u64 size, u64 array_size, const char* verb, const char* array) {
    if (offset < 0 || offset + size > array_size)
        stop_with_fault(thread, "%s %" PRIu64 " bytes at offset %" PRId64 " of %s, which has %" PRIu64, verb, size,
                        offset, array, array_size);
}

u64 shared_array(Thread* thread, int index, u64 size) {
    Block& block = *((Fiber*)thread)->block;
    if (block.shared_arrays.size() <= (size_t)index) block.shared_arrays.resize(index + 1);
    block.shared_arrays[index].resize(size ? size : block.launch->dynamic_shared_bytes, state.poison);
    return (u64)index << SHARED_OFFSET_BITS | SHARED_MIDDLE;
}

void* shared_cell(Thread* thread, u32 address, u64 size, const char* verb) {
    auto& arrays = ((Fiber*)thread)->block->shared_arrays;
    const u32 index = address >> SHARED_OFFSET_BITS;
    const int64_t offset = (int64_t)(address % (2 * SHARED_MIDDLE)) - SHARED_MIDDLE;
    check_alignment(thread, address, size, verb);
    check_bounds(thread, offset, size, index < arrays.size() ? arrays[index].size() : 0, verb, "a shared array");
    return arrays[index].data() + offset;
}

void* any_cell(Thread* thread, u64 address, u64 size, const char* verb) {
    if (address >> 32 == SHARED_WINDOW >> 32) return shared_cell(thread, address, size, verb);
    check_alignment(thread, address, size, verb);
    const Region* region = region_of(address);
    if (!region) {
        for (const Frame* frame = thread->frame; frame; frame = frame->caller)
            if (address >= (u64)frame->data && address + size <= (u64)frame->data + frame->size) return (void*)address;
        stop_with_fault(thread, "%s the address %#" PRIx64 ", which is in no array", verb, address);
    }
    if (!region->first) stop_with_fault(thread, "%s memory that was freed", verb);

    char name[32] = "an allocation";
    if (region->argument >= 0) snprintf(name, sizeof name, "argument %d", region->argument);
    if (region->device != thread->device && region->device != ANY_DEVICE)
        stop_with_fault(thread, "runs on GPU %d, but %s %s on GPU %d", thread->device, verb, name, region->device);
    check_bounds(thread, address - region->first, size, region->size, verb, name);
    return region->data + (address - region->first);
}
