// The devices, their properties, and the names of errors.
#include <unistd.h>

#include <cstdio>
#include <cstring>

#include "driver.h"

State state;
std::recursive_mutex driver_lock;
thread_local int current_device;

static int processors() { return observer ? observer->processors : state.processors; }

// As with NVIDIA's driver, CUDA is unusable in a child that was forked after it started.
cudaError_t device_status() {
    if (!state.devices) return cudaErrorNoDevice;
    static const pid_t started_in = getpid();
    return getpid() == started_in ? cudaSuccess : cudaErrorInitializationError;
}

void record_fault(const std::string& message) {
    const std::lock_guard guard(driver_lock);
    if (!state.fault[0]) snprintf(state.fault, sizeof state.fault, "%s", message.c_str());
}

static bool exists(int device) { return device >= 0 && device < state.devices; }

extern "C" {

cudaError_t cudaGetDeviceCount(int* count) {
    REQUIRE_DEVICE(cudaError_t);
    *count = state.devices;
    return cudaSuccess;
}

cudaError_t cudaGetDevice(int* device) {
    REQUIRE_DEVICE(cudaError_t);
    *device = current_device;
    return cudaSuccess;
}

cudaError_t cudaSetDevice(int device) {
    REQUIRE_DEVICE(cudaError_t);
    if (!exists(device)) return cudaErrorInvalidDevice;
    current_device = device;
    return cudaSuccess;
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attribute, int device) {
    REQUIRE_DEVICE(cudaError_t);
    if (!exists(device)) return cudaErrorInvalidDevice;
    switch (attribute) {
        case cudaDevAttrL2CacheSize: *value = 6 << 20; break;  // as in bench/traffic_model.cpp
        case cudaDevAttrComputeCapabilityMajor: *value = state.compute_capability / 10; break;
        case cudaDevAttrComputeCapabilityMinor: *value = state.compute_capability % 10; break;
        case cudaDevAttrMultiProcessorCount: *value = processors(); break;
        case cudaDevAttrGlobalMemoryBusWidth: *value = state.bus_width; break;
        case cudaDevAttrWarpSize: *value = 32; break;
        case cudaDevAttrMaxThreadsPerBlock: *value = 1024; break;
        case cudaDevAttrMaxSharedMemoryPerBlock: *value = 48 << 10; break;
        default: *value = 0;
    }
    return cudaSuccess;
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device) {
    REQUIRE_DEVICE(cudaError_t);
    if (!exists(device)) return cudaErrorInvalidDevice;
    *properties = {};
    cuDeviceGetName(properties->name, sizeof properties->name, device);
    properties->major = state.compute_capability / 10;
    properties->minor = state.compute_capability % 10;
    properties->totalGlobalMem = state.capacity;
    properties->multiProcessorCount = processors();
    properties->warpSize = 32;
    properties->maxThreadsPerBlock = 1024;
    properties->pciBusID = device;
    return cudaSuccess;
}

cudaError_t cudaDeviceCanAccessPeer(int* can_access, int, int) { return *can_access = 0, cudaSuccess; }
cudaError_t cudaDriverGetVersion(int* version) { return *version = state.driver_version, cudaSuccess; }
cudaError_t cudaRuntimeGetVersion(int* version) { return *version = CUDART_VERSION, cudaSuccess; }
cudaError_t cudaGetLastError() { return cudaSuccess; }

// Stands for every call that is not emulated.
cudaError_t not_emulated() { return cudaErrorNotSupported; }

const char* cudaGetErrorName(cudaError_t error) {
    switch (error) {
        case cudaErrorInvalidValue: return "cudaErrorInvalidValue";
        case cudaErrorMemoryAllocation: return "cudaErrorMemoryAllocation";
        case cudaErrorInitializationError: return "cudaErrorInitializationError";
        case cudaErrorNoDevice: return "cudaErrorNoDevice";
        case cudaErrorInvalidDevice: return "cudaErrorInvalidDevice";
        case cudaErrorInvalidPtx: return "cudaErrorInvalidPtx";
        case cudaErrorInvalidResourceHandle: return "cudaErrorInvalidResourceHandle";
        case cudaErrorLaunchFailure: return "cudaErrorLaunchFailure";
        case cudaErrorNotSupported: return "cudaErrorNotSupported";
        default: return "cudaErrorUnknown";
    }
}

const char* cudaGetErrorString(cudaError_t) { return state.fault[0] ? state.fault : "reported by the emulator"; }

// The driver's error codes are the runtime's, for all that occur here.
CUresult cuGetErrorName(CUresult error, const char** name) {
    return *name = cudaGetErrorName((cudaError_t)error), CUDA_SUCCESS;
}
CUresult cuGetErrorString(CUresult error, const char** text) {
    return *text = cudaGetErrorString((cudaError_t)error), CUDA_SUCCESS;
}

CUresult cuInit(unsigned) { return (CUresult)device_status(); }
CUresult cuDriverGetVersion(int* version) { return (CUresult)cudaDriverGetVersion(version); }
CUresult cuDeviceGetCount(int* count) { return (CUresult)cudaGetDeviceCount(count); }
CUresult cuDeviceGet(CUdevice* device, int ordinal) { return *device = ordinal, CUDA_SUCCESS; }
CUresult cuDeviceGetName(char* name, int size, CUdevice device) {
    return snprintf(name, size, "emulated GPU %d", device), CUDA_SUCCESS;
}
CUresult cuDeviceGetAttribute(int* value, CUdevice_attribute attribute, CUdevice device) {
    return (CUresult)cudaDeviceGetAttribute(value, (cudaDeviceAttr)attribute, device);
}
CUresult cuCtxGetDevice(CUdevice* device) { return (CUresult)cudaGetDevice(device); }
CUresult cuCtxGetCurrent(CUcontext* context) {
    return *context = (CUcontext)(intptr_t)(current_device + 1), CUDA_SUCCESS;
}

// CuPy's Thrust and CUB modules carry a runtime of their own, which asks for this as it loads.
CUresult cuGetExportTable(const void** table, const CUuuid*) { return *table = nullptr, CUDA_ERROR_NOT_FOUND; }
}
