// Enough of CUDA for g++ to compile the kernels and run their blocks on real threads.
// It checks logic and races. It says nothing of a GPU's memory model or speed.
#include <atomic>
#include <cstring>
#include <string>
#include <thread>
#include <type_traits>
#include <utility>
#include <vector>

#define __global__
#define __device__

struct Index { unsigned x; };
static thread_local Index threadIdx, blockIdx, blockDim, gridDim;

// Now and then gives up the core just before an atomic, which is where a check-then-act race would open.
static inline void jostle() {
    static thread_local unsigned count;
    if (++count % 509 == 0) std::this_thread::yield();
}

// As in CUDA, an operand must have the type of the cell: a template over one T rejects a mismatch.
template <class T> T atomicAdd(T* cell, T value) { jostle(); return __atomic_fetch_add(cell, value, __ATOMIC_RELAXED); }
template <class T> T atomicExch(T* cell, T value) { jostle(); return __atomic_exchange_n(cell, value, __ATOMIC_RELAXED); }
template <class T> T atomicCAS(T* cell, T expected, T value) {
    jostle();
    __atomic_compare_exchange_n(cell, &expected, value, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED);
    return expected;
}
template <class T, class Better> T atomicPick(T* cell, T value, Better better) {
    jostle();
    T held = __atomic_load_n(cell, __ATOMIC_RELAXED);
    while (better(value, held) && !__atomic_compare_exchange_n(cell, &held, value, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {}
    return held;
}
template <class T> T atomicMin(T* cell, T value) { return atomicPick(cell, value, [](T a, T b) { return a < b; }); }
template <class T> T atomicMax(T* cell, T value) { return atomicPick(cell, value, [](T a, T b) { return a > b; }); }

template <class To, class From> To sameBits(From from) { To to; std::memcpy(&to, &from, sizeof to); return to; }
static inline long long __double_as_longlong(double x) { return sameBits<long long>(x); }
static inline double __longlong_as_double(long long x) { return sameBits<double>(x); }
static inline int __float_as_int(float x) { return sameBits<int>(x); }
static inline float __int_as_float(int x) { return sameBits<float>(x); }

// A parameter as NumPy spells its type, after "*" for a pointer and "c" for one to const.
template <class T> std::string spell() {
    if constexpr (std::is_pointer_v<T>) {
        using Cell = std::remove_pointer_t<T>;
        return (std::is_const_v<Cell> ? "*c" : "*") + spell<std::remove_cv_t<Cell>>();
    } else {
        return (std::is_floating_point_v<T> ? "f" : std::is_signed_v<T> ? "i" : "u") + std::to_string(sizeof(T));
    }
}
template <class... P> const char* signatureOf(void (*)(P...)) {
    static const std::string text = ((spell<P>() + " ") + ...);
    return text.c_str();
}

template <class... P, std::size_t... I>
void runBlocks(void (*kernel)(P...), void** arguments, const unsigned* order, unsigned blocks, unsigned threads,
               std::index_sequence<I...>) {
    std::atomic<unsigned> next{0};
    auto work = [&] {
        gridDim.x = blocks;
        blockDim.x = threads;
        for (unsigned turn; (turn = next++) < blocks;) {
            blockIdx.x = order[turn];
            for (unsigned thread = 0; thread < threads; thread++) {
                threadIdx.x = turn % 2 ? thread : threads - 1 - thread;
                kernel(*static_cast<P*>(arguments[I])...);
            }
        }
    };
    std::vector<std::thread> helpers;
    for (unsigned helper = 1; helper < 4 && helper < blocks; helper++) helpers.emplace_back(work);
    work();
    for (auto& helper : helpers) helper.join();
}
template <class... P>
void runGrid(void (*kernel)(P...), void** arguments, const unsigned* order, unsigned blocks, unsigned threads) {
    runBlocks(kernel, arguments, order, blocks, threads, std::index_sequence_for<P...>{});
}
