// What the parts of the emulated driver share.
#pragma once
#include <cuda.h>
#include <cuda_runtime_api.h>

#include <mutex>
#include <string>

#include "kernel.h"

constexpr int MAX_DEVICES = 2, ANY_DEVICE = -1;
enum Schedule { SHUFFLED, LOCKSTEP, DELAYED_WARPS };

// Switches that tests set, then counts that they read. `State` in driver.py has the same fields, and explains them.
struct State {
    int64_t devices, capacity, reported_free, compute_capability, driver_version, seed;
    int64_t bus_width, processors, schedule, stale_percent, poison;
    int64_t allocated[MAX_DEVICES], launches[MAX_DEVICES];
    int64_t synchronisations, uploaded_bytes, pinned_bytes, peak_pinned_bytes, peak_copies_in_flight;
    int64_t steps, accesses, atomics, hottest_atomics;
    char fault[512];
};

extern "C" State state;
extern std::recursive_mutex driver_lock;  // held by every call, except while a kernel runs
extern thread_local int current_device;

// Opens a call that needs a working device.
#define REQUIRE_DEVICE(Result)                  \
    const std::lock_guard guard(driver_lock); \
    if (const cudaError_t error = device_status()) return (Result)error

// devices.cpp
cudaError_t device_status();
void record_fault(const std::string& message);

// memory.cpp
u64 add_region(char* data, u64 size, int device, int argument = -1, u64 misalignment = 0);
void remove_region(u64 address);
Region* region_of(u64 address);  // null for a host address
bool is_pinned(const void* pointer);
extern "C" char* host_view(const void* pointer, u64 size);  // null if the bytes are outside their allocation

// watching.cpp
void start_watching(const u64* arrays, size_t count);
void stop_watching();

// streams.cpp
void finish_copies();

// scheduler.cpp
struct Launch {
    Kernel* kernel;
    void** arguments;
    dim3 grid, block;
    u64 dynamic_shared_bytes, seed;
    int device;
    bool is_ours;  // as opposed to CuPy's own, which always run shuffled and with fresh loads
};
std::string run_grid(const Launch& launch);  // the first fault, or nothing
