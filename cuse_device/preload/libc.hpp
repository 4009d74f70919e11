// How the library replaces functions of libc, and how it reaches the real ones.
//
// The library is loaded into every process of a run. So it links nothing but libc, throws nothing,
// and takes no lock. It allocates only in functions that allocate in libc too, such as opendir().
#pragma once

#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include <atomic>
#include <cerrno>
#include <cstddef>
#include <type_traits>
#include <utility>

// The functions whose real definition the library calls.
// clang-format off
#define CSCAM_REAL_FUNCTIONS(X)                                                                    \
  X(open) X(open64) X(openat) X(openat64) X(__open_2) X(__open64_2) X(__openat_2)                  \
  X(__openat64_2) X(creat) X(creat64) X(fopen) X(fopen64) X(fdopen)                                \
  X(stat) X(stat64) X(lstat) X(lstat64) X(fstat) X(fstat64) X(fstatat) X(fstatat64) X(statx)       \
  X(access) X(eaccess) X(euidaccess) X(faccessat) X(readlink) X(readlinkat) X(__readlink_chk)      \
  X(__readlinkat_chk) X(realpath) X(__realpath_chk) X(canonicalize_file_name)                      \
  X(getxattr) X(lgetxattr) X(listxattr) X(llistxattr)                                              \
  X(opendir) X(fdopendir) X(readdir) X(readdir64) X(rewinddir) X(closedir) X(scandir)              \
  X(scandir64) X(glob) X(glob64)                                                                   \
  X(ioctl) X(mmap) X(mmap64) X(read) X(__read_chk) X(readv) X(write) X(writev) X(splice)           \
  X(sendfile) X(sendfile64) X(dup) X(dup2) X(dup3) X(fcntl) X(fcntl64) X(syscall)                  \
  X(poll) X(__poll_chk) X(ppoll) X(__ppoll_chk) X(select) X(pselect)                               \
  X(epoll_ctl) X(epoll_wait) X(epoll_pwait) X(epoll_pwait2)
// clang-format on

/// Starts the definition of a function that replaces `name`. Its name in C++ is another, so that it
/// need not repeat the attributes of libc's declaration.
#define CSCAM_WRAP(Result, name, ...)                                                          \
  extern "C" [[gnu::visibility("default")]] Result wrapped_##name(__VA_ARGS__) __asm__(#name); \
  Result wrapped_##name(__VA_ARGS__)

/// In the function that replaces `name`: the definition that it hides.
#define CSCAM_REAL(name) real<decltype(wrapped_##name)>(Function::libc_##name)

namespace cscam::preload {

static_assert(sizeof(long) == 8, "each function and its 64-bit variant must take the same types");

enum class Function : std::size_t {
#define CSCAM_ENUMERATOR(name) libc_##name,
  CSCAM_REAL_FUNCTIONS(CSCAM_ENUMERATOR)
#undef CSCAM_ENUMERATOR
      count
};

extern std::atomic<void*> real_functions[static_cast<std::size_t>(Function::count)];

/// For a call from another library's constructor, which may run before ours.
[[gnu::cold]] void* find_real_function(Function function);

template <class Signature>
Signature* real(Function function) {
  void* address =
      real_functions[static_cast<std::size_t>(function)].load(std::memory_order_relaxed);
  if (!address) address = find_real_function(function);
  return reinterpret_cast<Signature*>(address);
}

/// The library's own system calls. None is wrapped, and none is a cancellation point.
template <class... Arguments>
long system_call(long number, Arguments... arguments) {
  [[maybe_unused]] const auto widen = [](auto argument) {
    if constexpr (std::is_integral_v<decltype(argument)>) {
      return static_cast<long>(argument);
    } else {
      return argument;
    }
  };
  return real<long(long, ...)>(Function::libc_syscall)(number, widen(arguments)...);
}

int real_fstat(int descriptor, struct stat& status);
int real_lstat(const char* path, struct stat& status);

/// Sets errno, and returns what a function of that type returns when it fails.
template <class Result = int>
Result fail(int error) {
  errno = error;
  if constexpr (std::is_pointer_v<Result>) {
    return nullptr;
  } else {
    return -1;
  }
}

/// Restores errno at the end of its scope.
class KeptErrno {
 public:
  KeptErrno() = default;
  KeptErrno(const KeptErrno&) = delete;
  KeptErrno& operator=(const KeptErrno&) = delete;
  ~KeptErrno() { errno = before_; }

 private:
  const int before_ = errno;
};

/// Closes a descriptor without changing errno.
void close_quietly(int descriptor);

/// Owns a descriptor for the length of one call. It is empty if it was given a negative number.
class OwnedDescriptor {
 public:
  OwnedDescriptor() = default;
  explicit OwnedDescriptor(long descriptor) : descriptor_(static_cast<int>(descriptor)) {}
  OwnedDescriptor(OwnedDescriptor&& other) noexcept : descriptor_(other.release()) {}
  OwnedDescriptor& operator=(OwnedDescriptor other) noexcept {
    std::swap(descriptor_, other.descriptor_);
    return *this;
  }
  ~OwnedDescriptor() {
    if (descriptor_ >= 0) close_quietly(descriptor_);
  }

  explicit operator bool() const { return descriptor_ >= 0; }
  int get() const { return descriptor_; }
  int release() { return std::exchange(descriptor_, -1); }

 private:
  int descriptor_ = -1;
};

/// Memory for the length of one call. Unlike malloc(), it is safe in a signal handler.
class Scratch {
 public:
  Scratch() = default;
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() { release(); }

  /// Call it once. Returns null if there is no memory.
  template <class Element>
  Element* allocate(std::size_t count) {
    return static_cast<Element*>(allocate_bytes(count * sizeof(Element)));
  }
  void release();

 private:
  void* allocate_bytes(std::size_t size);

  alignas(std::max_align_t) char small_[256];
  void* mapping_ = nullptr;
  std::size_t mapped_size_ = 0;
};

/// Calls `wait(context)`, which may be a cancellation point. pthread_cancel() runs no destructor in
/// this library, so if the thread is cancelled there, this calls `clean_up(context)`.
long wait_cancellably(long (*wait)(void*), void (*clean_up)(void*), void* context);

}  // namespace cscam::preload
