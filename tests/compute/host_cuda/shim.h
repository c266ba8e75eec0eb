// Lets g++ build a .cu file, and runs its kernels on host threads.
//
// Two blocks run at once, each with a host thread for each CUDA thread, a barrier and shared memory of
// its own. So races within a block and between blocks are both there for ThreadSanitizer to see. Shared
// memory is on the heap, where AddressSanitizer guards it, and is full of rubbish as a block starts.
// Warp intrinsics are not modelled: a kernel that used them would not compile here.
//
// It keeps clear of the larger C++ headers, which would take most of the time of a build.
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include <type_traits>
#include <utility>

#define __global__
#define __device__

struct Index { unsigned x; };
static thread_local Index threadIdx, blockIdx, blockDim;

struct Block {
    pthread_barrier_t barrier;
    void* shared;
};
static thread_local Block* this_block;
constexpr int RUBBISH = 0x5A;

inline void __syncthreads() { pthread_barrier_wait(&this_block->barrier); }

// What `__shared__ T name;` is rewritten to. A kernel may have one, at its start.
template <class T> T& shared_memory() {
    __syncthreads();  // the block before has finished with it
    if (threadIdx.x == 0) {
        if (!this_block->shared) this_block->shared = malloc(sizeof(T));
        memset(this_block->shared, RUBBISH, sizeof(T));
    }
    __syncthreads();
    return *static_cast<T*>(this_block->shared);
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
template <class T> struct Code {
    using Value = std::remove_pointer_t<T>;
    char star = std::is_pointer_v<T> ? '*' : ' ';
    char kind = std::is_floating_point_v<Value> ? 'f' : std::is_signed_v<Value> ? 'i' : 'u';
    char size = '0' + sizeof(Value), space = ' ';
};

template <class... Args> const char* signature_of(void (*)(Args...)) {
    static char text[4 * sizeof...(Args) + 1];
    char* end = text;
    ((end = (char*)mempcpy(end, &static_cast<const Code<Args>&>(Code<Args>{}), 4)), ...);
    return text;
}

template <class... Args, size_t... At>
void call(void (*kernel)(Args...), void** arguments, std::index_sequence<At...>) {
    kernel(*static_cast<Args*>(arguments[At])...);
}

template <class... Args> void call(void (*kernel)(Args...), void** arguments) {
    call(kernel, arguments, std::index_sequence_for<Args...>{});
}

constexpr unsigned BLOCKS_AT_ONCE = 2, MAX_THREADS = 1024;

struct Worker {
    void (*kernel)(void**);
    void** arguments;
    Block* block;
    unsigned first_block, blocks, thread, threads;
    pthread_t handle;
};

static void* work(void* given) {
    const Worker& worker = *static_cast<Worker*>(given);
    this_block = worker.block, blockDim.x = worker.threads, threadIdx.x = worker.thread;
    for (blockIdx.x = worker.first_block; blockIdx.x < worker.blocks; blockIdx.x += BLOCKS_AT_ONCE) {
        worker.kernel(worker.arguments);
    }
    return nullptr;
}

static void run(void (*kernel)(void**), unsigned blocks, unsigned threads, void** arguments) {
    Block running[BLOCKS_AT_ONCE] = {};
    Worker workers[BLOCKS_AT_ONCE * MAX_THREADS];
    unsigned count = 0;
    for (unsigned first = 0; first < BLOCKS_AT_ONCE; ++first) {
        pthread_barrier_init(&running[first].barrier, nullptr, threads);
        for (unsigned thread = 0; thread < threads && first < blocks; ++thread, ++count) {
            workers[count] = {kernel, arguments, running + first, first, blocks, thread, threads, {}};
            if (pthread_create(&workers[count].handle, nullptr, work, workers + count)) abort();
        }
    }
    while (count) pthread_join(workers[--count].handle, nullptr);
    for (Block& block : running) {
        pthread_barrier_destroy(&block.barrier);
        free(block.shared);
    }
}

#define EXPORT(kernel) \
    extern "C" const char* signature_##kernel() { return signature_of(kernel); } \
    extern "C" void run_##kernel(unsigned blocks, unsigned threads, void** arguments) { \
        run([](void** given) { call(kernel, given); }, blocks, threads, arguments); \
    }
