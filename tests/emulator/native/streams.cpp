// Copies, streams and events.
//
// All work runs in the order in which it was issued. An asynchronous copy to or from pinned memory is put off for as
// long as that order allows, so a host that touches the buffer without waiting gets wrong data every time.
#include <chrono>
#include <cstring>
#include <deque>

#include "driver.h"

struct Copy {
    char *target, *source;
    size_t size;
};

struct CUevent_st {
    int device;
    u64 copies_before = 0;
    std::chrono::steady_clock::time_point recorded = {};
};

struct CUstream_st {};

static std::deque<Copy> in_flight;
static u64 copies_finished;

static void finish_copies_up_to(u64 count) {
    for (; copies_finished < count; copies_finished++) {
        memmove(in_flight.front().target, in_flight.front().source, in_flight.front().size);
        in_flight.pop_front();
    }
}

void finish_copies() { finish_copies_up_to(copies_finished + in_flight.size()); }

static cudaError_t out_of_bounds(const char* call) {
    record_fault(std::string(call) + " reaches outside its allocation");
    return cudaErrorInvalidValue;
}

static cudaError_t copy(void* target, const void* source, size_t size, bool is_async) {
    REQUIRE_DEVICE(cudaError_t);
    if (!size) return cudaSuccess;
    const Copy request = {host_view(target, size), host_view(source, size), size};
    if (!request.target || !request.source) return out_of_bounds("a copy");
    if (region_of((u64)target) && !region_of((u64)source)) state.uploaded_bytes += size;
    in_flight.push_back(request);
    if (is_async && (is_pinned(target) || is_pinned(source)))
        state.peak_copies_in_flight = std::max<int64_t>(state.peak_copies_in_flight, in_flight.size());
    else
        finish_copies();
    state.synchronisations += !is_async && !region_of((u64)target);
    return cudaSuccess;
}

extern "C" {

cudaError_t cudaMemcpy(void* target, const void* source, size_t size, cudaMemcpyKind) {
    return copy(target, source, size, false);
}
cudaError_t cudaMemcpyAsync(void* target, const void* source, size_t size, cudaMemcpyKind, cudaStream_t) {
    return copy(target, source, size, true);
}
cudaError_t cudaMemcpyPeer(void* target, int, const void* source, int, size_t size) {
    return copy(target, source, size, false);
}
cudaError_t cudaMemcpyPeerAsync(void* target, int, const void* source, int, size_t size, cudaStream_t) {
    return copy(target, source, size, true);
}

cudaError_t cudaMemset(void* target, int value, size_t size) {
    REQUIRE_DEVICE(cudaError_t);
    if (!size) return cudaSuccess;
    char* data = host_view(target, size);
    if (!data) return out_of_bounds("a memset");
    finish_copies();
    memset(data, value, size);
    return cudaSuccess;
}
cudaError_t cudaMemsetAsync(void* target, int value, size_t size, cudaStream_t) {
    return cudaMemset(target, value, size);
}

cudaError_t cudaDeviceSynchronize() {
    REQUIRE_DEVICE(cudaError_t);
    finish_copies();
    state.synchronisations++;
    return cudaSuccess;
}
cudaError_t cudaStreamSynchronize(cudaStream_t) { return cudaDeviceSynchronize(); }

cudaError_t cudaStreamCreate(cudaStream_t* stream) { return *stream = new CUstream_st, cudaSuccess; }
cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned) { return cudaStreamCreate(stream); }
cudaError_t cudaStreamCreateWithPriority(cudaStream_t* stream, unsigned, int) { return cudaStreamCreate(stream); }
cudaError_t cudaStreamDestroy(cudaStream_t stream) { return delete stream, cudaSuccess; }
cudaError_t cudaStreamWaitEvent(cudaStream_t, cudaEvent_t, unsigned) { return cudaSuccess; }
cudaError_t cudaStreamIsCapturing(cudaStream_t, cudaStreamCaptureStatus* status) {
    return *status = cudaStreamCaptureStatusNone, cudaSuccess;
}

cudaError_t cudaEventCreate(cudaEvent_t* event) {
    REQUIRE_DEVICE(cudaError_t);
    *event = new CUevent_st{current_device};
    return cudaSuccess;
}
cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned) { return cudaEventCreate(event); }
cudaError_t cudaEventDestroy(cudaEvent_t event) { return delete event, cudaSuccess; }

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t) {
    REQUIRE_DEVICE(cudaError_t);
    if (event->device != current_device) return cudaErrorInvalidResourceHandle;
    event->copies_before = copies_finished + in_flight.size();
    event->recorded = std::chrono::steady_clock::now();
    return cudaSuccess;
}

cudaError_t cudaEventQuery(cudaEvent_t event) {
    REQUIRE_DEVICE(cudaError_t);
    finish_copies_up_to(event->copies_before);
    return cudaSuccess;
}

cudaError_t cudaEventSynchronize(cudaEvent_t event) {
    REQUIRE_DEVICE(cudaError_t);
    state.synchronisations++;
    return cudaEventQuery(event);
}

cudaError_t cudaEventElapsedTime(float* milliseconds, cudaEvent_t start, cudaEvent_t end) {
    *milliseconds = std::chrono::duration<float, std::milli>(end->recorded - start->recorded).count();
    return cudaSuccess;
}
}
