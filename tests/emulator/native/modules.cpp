// Loading PTX, by way of a translator in Python, and launching its kernels.
#include <dlfcn.h>

#include <utility>
#include <vector>

#include "driver.h"

struct CUmod_st {
    void* library;
    int device;
};

struct CUfunc_st {
    Kernel* kernel;
    std::string name;
    int device;
};

// For each argument of this thread's next launch, the bytes of its array, or -1 if it is no array.
static thread_local std::vector<int64_t> declared_sizes;

// Gives each declared array a region of its own for one launch. CuPy's pool carves many arrays out of one allocation,
// and a view is a part of an array, so the allocation's bounds would let too much through.
class BoundedArguments {
  public:
    BoundedArguments(void** arguments, const std::vector<int64_t>& sizes)
        : pointers(arguments, arguments + sizes.size()), addresses(sizes.size()) {
        for (size_t index = 0; index < sizes.size(); index++) {
            if (sizes[index] < 0) continue;
            const u64 address = *(u64*)arguments[index];
            const Region* whole = region_of(address);
            char* data = whole ? host_view((void*)address, sizes[index]) : nullptr;
            if (!data) continue;  // null or freed: any access is a fault as it is
            addresses[index] = add_region(data, sizes[index], whole->device, index, address % 512);
            pointers[index] = &addresses[index];
        }
    }
    ~BoundedArguments() {
        for (const u64 address : addresses)
            if (address) remove_region(address);
    }

    std::vector<void*> pointers;
    std::vector<u64> addresses;
};

static bool is_valid_shape(dim3 grid, dim3 block) {
    const u64 threads = (u64)block.x * block.y * block.z;
    return threads && threads <= 1024 && grid.x && grid.x < 1u << 31 && grid.y && grid.z;
}

extern "C" {

void* (*translate_ptx)(const char* ptx);  // gives a handle for dlsym, or null

void declare_arrays(const int64_t* sizes, size_t count) { declared_sizes.assign(sizes, sizes + count); }

CUresult cuModuleLoadData(CUmodule* module, const void* ptx) {
    if (const cudaError_t error = device_status()) return (CUresult)error;
    void* library = translate_ptx((const char*)ptx);  // takes the GIL, so the driver's lock must not be held
    if (!library) return CUDA_ERROR_INVALID_PTX;
    *module = new CUmod_st{library, current_device};
    return CUDA_SUCCESS;
}

CUresult cuModuleUnload(CUmodule module) { return delete module, CUDA_SUCCESS; }

CUresult cuModuleGetFunction(CUfunction* function, CUmodule module, const char* name) {
    Kernel* kernel = (Kernel*)dlsym(module->library, (std::string("ptx_") + name).c_str());
    if (!kernel) return CUDA_ERROR_NOT_FOUND;
    *function = new CUfunc_st{kernel, name, module->device};
    return CUDA_SUCCESS;
}

CUresult cuFuncGetAttribute(int* value, CUfunction_attribute attribute, CUfunction) {
    return *value = attribute == CU_FUNC_ATTRIBUTE_MAX_THREADS_PER_BLOCK ? 1024 : 0, CUDA_SUCCESS;
}

// Kernels differ in this on a GPU, by their registers. Here it follows from the name.
CUresult cuOccupancyMaxActiveBlocksPerMultiprocessor(int* blocks, CUfunction function, int, size_t) {
    return *blocks = observer ? 8 : 8 - function->name.size() % 3, CUDA_SUCCESS;
}

CUresult cuLaunchKernel(CUfunction function, unsigned grid_x, unsigned grid_y, unsigned grid_z, unsigned block_x,
                        unsigned block_y, unsigned block_z, unsigned shared_bytes, CUstream, void** arguments, void**) {
    const std::vector<int64_t> sizes = std::exchange(declared_sizes, {});
    Launch launch = {function->kernel, arguments, {grid_x, grid_y, grid_z}, {block_x, block_y, block_z},
                     shared_bytes, 0, current_device, !sizes.empty()};
    {
        REQUIRE_DEVICE(CUresult);
        if (function->device != current_device) return CUDA_ERROR_INVALID_HANDLE;
        if (!is_valid_shape(launch.grid, launch.block)) return CUDA_ERROR_INVALID_VALUE;
        finish_copies();
        state.launches[current_device]++;
        launch.seed = state.seed++;
    }
    BoundedArguments bounded(arguments, sizes);
    if (!sizes.empty()) launch.arguments = bounded.pointers.data();
    if (observer) observer->launch(function->name.c_str());
    if (launch.is_ours) start_watching(bounded.addresses.data(), sizes.size());
    const std::string fault = run_grid(launch);
    if (is_watched) stop_watching();
    if (fault.empty()) return CUDA_SUCCESS;
    record_fault(fault + ", in " + function->name);
    return CUDA_ERROR_LAUNCH_FAILED;
}
}
