// Lets g++ build a .cu file, and runs its kernels on host threads.
//
// Two blocks run at once, each with a host thread for each CUDA thread, a barrier and shared memory of
// its own. So races within a block and between blocks are both there for ThreadSanitizer to see. Shared
// memory is on the heap, where AddressSanitizer guards it, and is full of rubbish as a block starts.
// Warp intrinsics are not modelled: a kernel that used them would not compile here.
#include <pthread.h>

#include <algorithm>
#include <deque>
#include <mutex>
#include <string>
#include <thread>
#include <type_traits>
#include <utility>
#include <vector>

#define __global__
#define __device__

struct Index { unsigned x; };
static thread_local Index threadIdx, blockIdx, blockDim;

struct Block {
    pthread_barrier_t barrier;
    std::once_flag allocated;
    std::vector<char> shared;

    explicit Block(unsigned threads) { pthread_barrier_init(&barrier, nullptr, threads); }
    ~Block() { pthread_barrier_destroy(&barrier); }
};
static thread_local Block* this_block;
constexpr char RUBBISH = 0x5A;

inline void __syncthreads() { pthread_barrier_wait(&this_block->barrier); }

// What `__shared__ T name;` is rewritten to. A kernel may have one.
template <class T> T& shared_memory() {
    std::call_once(this_block->allocated, [] { this_block->shared.assign(sizeof(T), RUBBISH); });
    return *reinterpret_cast<T*>(this_block->shared.data());
}

// As on the device, these exist for unsigned types only.
template <class T> using Unsigned = std::enable_if_t<std::is_unsigned_v<T>, T>;
template <class T> Unsigned<T> atomicAdd(T* at, T value) { return __atomic_fetch_add(at, value, __ATOMIC_RELAXED); }
template <class T> Unsigned<T> atomicExch(T* at, T value) { return __atomic_exchange_n(at, value, __ATOMIC_RELAXED); }
template <class T> Unsigned<T> atomicCAS(T* at, T expected, T value) {
    __atomic_compare_exchange_n(at, &expected, value, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED);
    return expected;
}
template <class T> T __ldcg(const T* at) { return __atomic_load_n(at, __ATOMIC_RELAXED); }

// As NumPy names it: "i4", "f8", with a star for a pointer.
template <class T> std::string type_code() {
    if constexpr (std::is_pointer_v<T>) return "*" + type_code<std::remove_cv_t<std::remove_pointer_t<T>>>();
    else return (std::is_floating_point_v<T> ? "f" : std::is_signed_v<T> ? "i" : "u") + std::to_string(sizeof(T));
}

template <class... Args> std::string signature_of(void (*)(Args...)) { return ((type_code<Args>() + " ") + ...); }

template <class... Args, size_t... At>
void call(void (*kernel)(Args...), void** arguments, std::index_sequence<At...>) {
    kernel(*static_cast<Args*>(arguments[At])...);
}

template <class... Args> void run(void (*kernel)(Args...), unsigned blocks, unsigned threads, void** arguments) {
    const unsigned at_once = std::min(blocks, 2u);
    std::deque<Block> running;
    std::vector<std::thread> workers;
    for (unsigned first = 0; first < at_once; ++first) {
        Block* block = &running.emplace_back(threads);
        for (unsigned thread = 0; thread < threads; ++thread) {
            workers.emplace_back([=] {
                this_block = block, blockDim.x = threads, threadIdx.x = thread;
                for (blockIdx.x = first; blockIdx.x < blocks; blockIdx.x += at_once) {
                    call(kernel, arguments, std::index_sequence_for<Args...>{});
                    if (block->shared.empty() || blockIdx.x + at_once >= blocks) continue;
                    __syncthreads();
                    if (thread == 0) std::fill(block->shared.begin(), block->shared.end(), RUBBISH);
                    __syncthreads();
                }
            });
        }
    }
    for (auto& worker : workers) worker.join();
}

#define EXPORT(kernel) \
    extern "C" const char* signature_##kernel() { static auto text = signature_of(kernel); return text.c_str(); } \
    extern "C" void run_##kernel(unsigned blocks, unsigned threads, void** arguments) { run(kernel, blocks, threads, arguments); }
