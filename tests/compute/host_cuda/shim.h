// Lets g++ build a .cu file, and runs its kernels on host threads.
//
// Neighbouring CUDA threads go to different host threads, and nothing orders the blocks, so races
// within a block and between blocks are both there for ThreadSanitizer to see. Barriers, shared
// memory and warp intrinsics are not modelled: a kernel that used them would not compile here.
#include <string>
#include <thread>
#include <type_traits>
#include <utility>
#include <vector>

#define __global__
#define __device__

struct Index { unsigned x; };
static thread_local Index threadIdx, blockIdx, blockDim;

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
    constexpr unsigned WORKERS = 3;
    std::vector<std::thread> workers;
    for (unsigned worker = 0; worker < WORKERS; ++worker) {
        workers.emplace_back([=] {
            blockDim.x = threads;
            for (blockIdx.x = 0; blockIdx.x < blocks; ++blockIdx.x)
                for (threadIdx.x = worker; threadIdx.x < threads; threadIdx.x += WORKERS)
                    call(kernel, arguments, std::index_sequence_for<Args...>{});
        });
    }
    for (auto& worker : workers) worker.join();
}

#define EXPORT(kernel) \
    extern "C" const char* signature_##kernel() { static auto text = signature_of(kernel); return text.c_str(); } \
    extern "C" void run_##kernel(unsigned blocks, unsigned threads, void** arguments) { run(kernel, blocks, threads, arguments); }
