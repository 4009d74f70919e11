#include "preload/libc.hpp"

#include <dlfcn.h>
#include <pthread.h>

namespace cscam::preload {
namespace {

constexpr const char* function_names[] = {
#define CSCAM_NAME(name) #name,
    CSCAM_REAL_FUNCTIONS(CSCAM_NAME)
#undef CSCAM_NAME
};

// dlsym() takes the loader's lock and resets dlerror(), so it must not run at a function's first
// use, which may be in a signal handler.
[[gnu::constructor]] void find_real_functions() {
  for (std::size_t index = 0; index < std::size(function_names); ++index)
    find_real_function(static_cast<Function>(index));
}

}  // namespace

std::atomic<void*> real_functions[static_cast<std::size_t>(Function::count)];

void* find_real_function(Function function) {
  const auto index = static_cast<std::size_t>(function);
  void* const address = dlsym(RTLD_NEXT, function_names[index]);
  real_functions[index].store(address, std::memory_order_relaxed);
  return address;
}

int real_fstat(int descriptor, struct stat& status) {
  return real<int(int, struct stat*)>(Function::libc_fstat)(descriptor, &status);
}

int real_lstat(const char* path, struct stat& status) {
  return real<int(const char*, struct stat*)>(Function::libc_lstat)(path, &status);
}

void close_quietly(int descriptor) {
  const KeptErrno kept;
  system_call(SYS_close, descriptor);
}

void* Scratch::allocate_bytes(std::size_t size) {
  if (size <= sizeof small_) return small_;
  void* const address = real<void*(void*, std::size_t, int, int, int, off_t)>(Function::libc_mmap)(
      nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (address == MAP_FAILED) return nullptr;
  mapped_size_ = size;
  return mapping_ = address;
}

void Scratch::release() {
  if (mapping_) munmap(std::exchange(mapping_, nullptr), mapped_size_);
}

[[gnu::noinline]] long wait_cancellably(long (*wait)(void*), void (*clean_up)(void*),
                                        void* context) {
  // The macros call sigsetjmp().
  volatile long result = 0;
  pthread_cleanup_push(clean_up, context);
  result = wait(context);
  pthread_cleanup_pop(0);
  return result;
}

}  // namespace cscam::preload
