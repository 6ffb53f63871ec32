// Device and pinned memory. Both are poisoned when new, and device memory can run out.
#include <sys/mman.h>

#include <cstdlib>
#include <cstring>
#include <map>

#include "driver.h"

Region regions[MAX_REGIONS];

constexpr u64 DEVICE_ADDRESS = 1ull << 62, ALIGNMENT = 512, HUGE_BYTES = 1ull << 33;

static std::map<const char*, size_t> pinned_sizes;

// Slots are taken in rotation, so a freed address stays invalid for long.
u64 add_region(char* data, u64 size, int device, int argument, u64 misalignment) {
    const std::lock_guard guard(driver_lock);
    static u64 slot;
    do slot = (slot + 1) % MAX_REGIONS;
    while (regions[slot].first);
    const u64 first = DEVICE_ADDRESS | slot << OFFSET_BITS | 1ull << (OFFSET_BITS - 1) | misalignment;
    regions[slot] = {first, size, data, device, argument, nullptr};
    return first;
}

Region* region_of(u64 address) {
    return address >> 62 == 1 ? &regions[(address >> OFFSET_BITS) % MAX_REGIONS] : nullptr;
}

void remove_region(u64 address) {
    const std::lock_guard guard(driver_lock);
    *region_of(address) = {};
}

bool is_pinned(const void* pointer) {
    auto after = pinned_sizes.upper_bound((const char*)pointer);
    return after != pinned_sizes.begin() && (--after, (const char*)pointer < after->first + after->second);
}

static char* poisoned(size_t size) {
    void* data = aligned_alloc(ALIGNMENT, (size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT);
    return (char*)(data ? memset(data, state.poison, size) : nullptr);
}

// A test of 64-bit indices needs a huge array, but touches little of it. That one is left as the system gives it.
static char* new_device_memory(size_t size) {
    if (size < HUGE_BYTES) return poisoned(size);
    void* data = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    return data == MAP_FAILED ? nullptr : (char*)data;
}

extern "C" {

char* host_view(const void* pointer, u64 size) {
    const Region* region = region_of((u64)pointer);
    if (!region) return (char*)pointer;
    const u64 offset = (u64)pointer - region->first;
    return offset <= region->size && size <= region->size - offset ? region->data + offset : nullptr;
}

u64 add_module_variable(void* data, u64 size) { return add_region((char*)data, size, ANY_DEVICE); }

cudaError_t cudaMalloc(void** pointer, size_t size) {
    REQUIRE_DEVICE(cudaError_t);
    *pointer = nullptr;
    if (!size) return cudaSuccess;
    char* data = state.allocated[current_device] + size <= (u64)state.capacity ? new_device_memory(size) : nullptr;
    if (!data) return cudaErrorMemoryAllocation;
    state.allocated[current_device] += size;
    *pointer = (void*)add_region(data, size, current_device);
    return cudaSuccess;
}

// Freeing needs no device: the garbage collector may get to an array after its test has unplugged them.
cudaError_t cudaFree(void* pointer) {
    const std::lock_guard guard(driver_lock);
    if (!pointer) return cudaSuccess;
    const Region* region = region_of((u64)pointer);
    if (!region || region->first != (u64)pointer) return cudaErrorInvalidValue;
    finish_copies();
    state.allocated[region->device] -= region->size;
    if (region->size < HUGE_BYTES) free(region->data);
    else munmap(region->data, region->size);
    remove_region((u64)pointer);
    return cudaSuccess;
}

cudaError_t cudaHostAlloc(void** pointer, size_t size, unsigned) {
    REQUIRE_DEVICE(cudaError_t);
    if (!(*pointer = poisoned(size))) return cudaErrorMemoryAllocation;
    pinned_sizes[(char*)*pointer] = size;
    state.pinned_bytes += size;
    state.peak_pinned_bytes = std::max(state.peak_pinned_bytes, state.pinned_bytes);
    return cudaSuccess;
}

cudaError_t cudaFreeHost(void* pointer) {
    const std::lock_guard guard(driver_lock);
    const auto found = pinned_sizes.find((char*)pointer);
    if (found == pinned_sizes.end()) return cudaErrorInvalidValue;
    finish_copies();
    state.pinned_bytes -= found->second;
    pinned_sizes.erase(found);
    free(pointer);
    return cudaSuccess;
}

cudaError_t cudaMemGetInfo(size_t* free, size_t* total) {
    REQUIRE_DEVICE(cudaError_t);
    const int64_t left = std::max<int64_t>(state.capacity - state.allocated[current_device], 0);
    *free = state.reported_free >= 0 ? state.reported_free : left;
    *total = state.capacity;
    return cudaSuccess;
}

cudaError_t cudaPointerGetAttributes(cudaPointerAttributes* attributes, const void* pointer) {
    REQUIRE_DEVICE(cudaError_t);
    void* same = const_cast<void*>(pointer);
    const Region* region = region_of((u64)pointer);
    if (region && region->first) *attributes = {cudaMemoryTypeDevice, region->device, same, nullptr};
    else if (is_pinned(pointer)) *attributes = {cudaMemoryTypeHost, current_device, same, same};
    else *attributes = {cudaMemoryTypeUnregistered, -2, nullptr, same};
    return cudaSuccess;
}
}
