// A running block: its threads as fibers, and what they share.
#pragma once
#include <random>
#include <unordered_map>
#include <unordered_set>
#include <vector>

#include "driver.h"

struct Block;

struct Fiber : Thread {
    Block* block;
    void* stack_pointer;
    u32 index;     // within the block
    bool is_idle;  // it waits for other threads, or has ended
    u32 wanted_lanes, active_lanes;
    int site;  // of the `activemask` that it stands at
    u64 offered;
    Exchange received;
};

struct Warp {
    u32 live, waiting, converging;  // sets of lanes
    u32 delay;                      // the steps that it still sits out
};

struct Block {
    const Launch* launch;
    std::minstd_rand random;
    void* scheduler;  // its stack pointer, while a fiber runs
    std::vector<Fiber> fibers;
    std::vector<Fiber*> runnable, at_barrier;
    std::vector<Warp> warps;
    std::vector<std::vector<char>> shared_arrays;
    u32 live, votes, last_votes, last_voters, barriers_passed;
    // For stale loads: which thread has written which word, and how many barriers had passed at its first writing.
    std::unordered_set<u64> own_writes;
    std::unordered_map<u64, u32> first_writes;
    std::string fault;
    char* stacks;
};

// scheduler.cpp
void wait_until_woken(Fiber* fiber);
void wake(Fiber* fiber);

// barriers.cpp
void release_waiters_on_exit(Fiber* fiber);
