// Running a grid. Blocks run in shuffled order on several host threads at once. Within a block every CUDA thread is a
// fiber, and one drawn at random runs for a few accesses to shared or writable memory before the next is drawn.
//
// The other two schedules keep every block resident, as a GPU does, and go in steps of one access for each thread.
#include <sys/mman.h>

#include <algorithm>
#include <atomic>
#include <cstdarg>
#include <cstdio>
#include <numeric>
#include <thread>

#include "block.h"

constexpr u32 HOST_THREADS = 4, MAX_BLOCK_THREADS = 1024;
constexpr size_t STACK_BYTES = (64 << 10) + 320;  // no power of two, or all stacks would share a few cache sets

// Saves this context's stack pointer in `*from`, and goes on from `to`. swapcontext would add a system call.
extern "C" void switch_context(void** from, void* to);
asm(R"(
    .pushsection .text
    .type switch_context, @function
switch_context:
    push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15
    mov %rsp, (%rdi)
    mov %rsi, %rsp
    pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp
    ret
    .popsection
)");
constexpr int SAVED_REGISTERS = 6;

constexpr char NEVER_REACHED[] = "threads wait at a barrier that the others never reach";

const Observer* observer;
static thread_local Fiber* running;

void yield_thread(Thread* thread) {
    Fiber* fiber = (Fiber*)thread;
    switch_context(&fiber->stack_pointer, fiber->block->scheduler);
}

void wait_until_woken(Fiber* fiber) {
    fiber->is_idle = true;
    yield_thread(fiber);
}

void wake(Fiber* fiber) {
    fiber->is_idle = false;
    fiber->block->runnable.push_back(fiber);
}

void stop_with_fault(Thread* thread, const char* format, ...) {
    char text[320];
    va_list values;
    va_start(values, format);
    vsnprintf(text, sizeof text, format, values);
    va_end(values);
    Fiber* fiber = (Fiber*)thread;
    fiber->block->fault =
        "thread " + std::to_string(fiber->index) + " of block " + std::to_string(fiber->ctaid[0]) + " " + text;
    wait_until_woken(fiber);
    __builtin_unreachable();
}

static void run_fiber() {
    Fiber* fiber = running;
    fiber->block->launch->kernel(fiber, fiber->block->launch->arguments);
    release_waiters_on_exit(fiber);
    wait_until_woken(fiber);
}

static void set_coordinates(u32* place, u32* sizes, u64 index, dim3 shape) {
    place[0] = index % shape.x, place[1] = index / shape.x % shape.y, place[2] = index / shape.x / shape.y;
    sizes[0] = shape.x, sizes[1] = shape.y, sizes[2] = shape.z;
}

static void start_block(Block& block, u64 number) {
    const Launch& launch = *block.launch;
    block.live = launch.block.x * launch.block.y * launch.block.z;
    block.votes = block.barriers_passed = 0;
    block.own_writes.clear();
    block.first_writes.clear();
    block.warps.assign((block.live + 31) / 32, {});
    block.shared_arrays.clear();
    block.runnable.clear();
    block.at_barrier.clear();
    Thread model = {};
    model.device = launch.device;
    set_coordinates(model.ctaid, model.nctaid, number, launch.grid);
    for (u32 index = 0; index < block.live; index++) {
        Fiber& fiber = block.fibers[index];
        (Thread&)fiber = model;
        set_coordinates(fiber.tid, fiber.ntid, index, launch.block);
        fiber.block = &block, fiber.index = index, fiber.laneid = index % 32;
        // As if `run_fiber` had been called, and were about to be returned into from `switch_context`.
        void** top = (void**)(block.stacks + (index + 1) * STACK_BYTES);
        top[-2] = (void*)run_fiber;
        fiber.stack_pointer = top - 2 - SAVED_REGISTERS;
        block.warps[index / 32].live |= 1u << fiber.laneid;
        wake(&fiber);
    }
}

// Each thread runs until it ends or waits. Those that it wakes join the end of the queue.
static void run_in_order(Block& block) {
    for (size_t place = 0; place < block.runnable.size() && block.fault.empty(); place++) {
        Fiber* fiber = running = block.runnable[place];
        do {
            fiber->accesses_left = INT32_MAX;
            switch_context(&block.scheduler, fiber->stack_pointer);
        } while (!fiber->is_idle);
    }
    block.runnable.clear();
}

static void run_block(Block& block) {
    if (observer) run_in_order(block);
    while (!block.runnable.empty() && block.fault.empty()) {
        const u32 draw = block.random(), place = (draw >> 8) % (u32)block.runnable.size();
        Fiber* fiber = running = block.runnable[place];
        fiber->accesses_left = 1 + (draw & 1 ? draw >> 1 & 1 : draw >> 1 & 15);  // mostly short turns, some long
        switch_context(&block.scheduler, fiber->stack_pointer);
        if (fiber->is_idle) {
            block.runnable[place] = block.runnable.back();
            block.runnable.pop_back();
        }
    }
    if (block.live && block.fault.empty()) block.fault = NEVER_REACHED;
}

// Stacks are slow to map, so blocks are kept for later launches.
static std::vector<Block*> spare_blocks;

static Block* borrow_block() {
    const std::lock_guard guard(driver_lock);
    if (spare_blocks.empty()) {
        Block* block = new Block();
        block->fibers.resize(MAX_BLOCK_THREADS);
        block->stacks = (char*)mmap(nullptr, MAX_BLOCK_THREADS * STACK_BYTES, PROT_READ | PROT_WRITE,
                                    MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
        return block;
    }
    Block* block = spare_blocks.back();
    spare_blocks.pop_back();
    return block;
}

// A warp stalls at one step in eight, for up to this many.
constexpr u32 LONGEST_DELAY = 16;

static void take_step(Block& block) {
    for (Warp& warp : block.warps) {
        const u32 draw = block.random() >> 8;
        if (warp.delay) warp.delay--;
        else if (state.schedule == DELAYED_WARPS && draw % 8 == 0) warp.delay = 1 + draw / 8 % LONGEST_DELAY;
    }
    std::vector<Fiber*> due;
    due.swap(block.runnable);
    for (Fiber* fiber : due) {
        if (!block.warps[fiber->index / 32].delay && block.fault.empty()) {
            running = fiber;
            fiber->accesses_left = 1;
            switch_context(&block.scheduler, fiber->stack_pointer);
        }
        if (!fiber->is_idle) block.runnable.push_back(fiber);
    }
    if (block.live && block.runnable.empty() && block.fault.empty()) block.fault = NEVER_REACHED;
}

static std::string run_resident(const Launch& launch, u64 num_blocks) {
    std::vector<Block*> blocks;
    for (u64 number = 0; number < num_blocks; number++) {
        Block* block = blocks.emplace_back(borrow_block());
        block->launch = &launch;
        block->fault.clear();
        block->random.seed((launch.seed * num_blocks + number + 1) * 0x9E3779B97F4A7C15 >> 33);
        start_block(*block, number);
    }
    std::string fault;
    for (bool is_running = true; is_running && fault.empty(); state.steps++) {
        is_running = false;
        for (Block* block : blocks) {
            if (block->live) take_step(*block);
            is_running |= block->live > 0;
            if (fault.empty()) fault = block->fault;
        }
    }
    const std::lock_guard guard(driver_lock);
    spare_blocks.insert(spare_blocks.end(), blocks.begin(), blocks.end());
    return fault;
}

std::string run_grid(const Launch& launch) {
    std::vector<u64> order((u64)launch.grid.x * launch.grid.y * launch.grid.z);
    if (launch.is_ours && state.schedule != SHUFFLED) return run_resident(launch, order.size());
    std::iota(order.begin(), order.end(), 0);
    if (!observer) std::shuffle(order.begin(), order.end(), std::minstd_rand(launch.seed + 1));
    std::atomic<u64> next = 0;
    std::string fault;

    auto run_blocks = [&] {
        Block* block = borrow_block();
        block->launch = &launch;
        block->fault.clear();
        for (u64 turn; block->fault.empty() && (turn = next++) < order.size();) {
            block->random.seed((launch.seed * order.size() + turn + 1) * 0x9E3779B97F4A7C15 >> 33);
            start_block(*block, order[turn]);
            run_block(*block);
        }
        const std::lock_guard guard(driver_lock);
        if (fault.empty()) fault = block->fault;
        spare_blocks.push_back(block);
    };
    std::vector<std::thread> helpers;
    const u64 host_threads = observer || is_watched ? 1 : std::min<u64>(HOST_THREADS, order.size());
    while (helpers.size() + 1 < host_threads) helpers.emplace_back(run_blocks);
    run_blocks();
    for (std::thread& helper : helpers) helper.join();
    return fault;
}
