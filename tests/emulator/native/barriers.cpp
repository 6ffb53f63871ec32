// Where threads wait for each other: the block's barrier and the warp-level instructions.
// A thread that has ended counts as having arrived.
#include <cstring>

#include "block.h"

constexpr int TURNS_TO_CONVERGE = 2;

static Warp& warp_of(Fiber* fiber) { return fiber->block->warps[fiber->index / 32]; }
static Fiber* lanes_of(Fiber* fiber) { return fiber - fiber->laneid; }
static bool has_lane(u32 lanes, u32 lane) { return lanes >> lane & 1; }

// These two wake all the waiters but `caller`, which is running, and tell whether everyone had arrived.
static bool try_release_block(Fiber* caller) {
    Block& block = *caller->block;
    if (block.at_barrier.size() < block.live) return false;
    block.last_votes = block.votes, block.last_voters = block.live, block.votes = 0;
    block.barriers_passed++;
    for (Fiber* fiber : block.at_barrier)
        if (fiber != caller) wake(fiber);
    block.at_barrier.clear();
    return true;
}

static bool try_release_lanes(Fiber* caller, u32 mask) {
    Warp& warp = warp_of(caller);
    Fiber* lanes = lanes_of(caller);
    Exchange exchange;
    exchange.lanes = mask & warp.live;
    if (exchange.lanes & ~warp.waiting) return false;
    memset(exchange.values, state.poison, sizeof exchange.values);
    for (u32 lane = 0; lane < 32; lane++) {
        if (!has_lane(exchange.lanes, lane)) continue;
        if (lanes[lane].wanted_lanes != mask) return false;
        exchange.values[lane] = lanes[lane].offered;
    }
    warp.waiting &= ~exchange.lanes;
    for (u32 lane = 0; lane < 32; lane++) {
        if (!has_lane(exchange.lanes, lane)) continue;
        lanes[lane].received = exchange;
        if (&lanes[lane] != caller) wake(&lanes[lane]);
    }
    return true;
}

void release_waiters_on_exit(Fiber* fiber) {
    Warp& warp = warp_of(fiber);
    fiber->block->live--;
    warp.live &= ~(1u << fiber->laneid);
    try_release_block(fiber);
    for (u32 lane = 0; warp.waiting && lane < 32; lane++)
        if (has_lane(warp.waiting, lane)) try_release_lanes(fiber, lanes_of(fiber)[lane].wanted_lanes);
}

u32 block_barrier(Thread* thread, int vote, u32* threads) {
    Fiber* fiber = (Fiber*)thread;
    Block& block = *fiber->block;
    block.votes += vote;
    block.at_barrier.push_back(fiber);
    if (!try_release_block(fiber)) wait_until_woken(fiber);
    *threads = block.last_voters;
    return block.last_votes;
}

const Exchange* warp_exchange(Thread* thread, u32 mask, u64 value) {
    Fiber* fiber = (Fiber*)thread;
    if (!has_lane(mask, fiber->laneid)) stop_with_fault(fiber, "is not in the mask %#x of its warp instruction", mask);
    fiber->wanted_lanes = mask, fiber->offered = value;
    warp_of(fiber).waiting |= 1u << fiber->laneid;
    if (!try_release_lanes(fiber, mask)) wait_until_woken(fiber);
    return &fiber->received;
}

// CUDA promises nothing about which lanes run together. Here they are those that arrive at about the same time.
u32 active_lanes(Thread* thread, int site) {
    Fiber* fiber = (Fiber*)thread;
    Warp& warp = warp_of(fiber);
    Fiber* lanes = lanes_of(fiber);
    fiber->site = site, fiber->active_lanes = 0;
    warp.converging |= 1u << fiber->laneid;
    for (int turn = 0; turn < TURNS_TO_CONVERGE; turn++) yield_thread(fiber);
    if (fiber->active_lanes) return fiber->active_lanes;  // a lane that came earlier has closed the group

    u32 group = 0;
    for (u32 lane = 0; lane < 32; lane++) group |= (u32)(has_lane(warp.converging, lane) && lanes[lane].site == site) << lane;
    for (u32 lane = 0; lane < 32; lane++)
        if (has_lane(group, lane)) lanes[lane].active_lanes = group;
    warp.converging &= ~group;
    return group;
}
