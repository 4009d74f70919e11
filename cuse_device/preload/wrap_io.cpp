// Replaces the functions that use an open file: ioctl(), mmap(), read(), write() and dup().
#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/uio.h>

#include <array>
#include <bit>
#include <cstdarg>
#include <span>

#include "preload/call.hpp"
#include "preload/descriptors.hpp"
#include "preload/wrap_files.hpp"

namespace cscam::preload {
namespace {

bool may_be_node_ioctl(int descriptor, std::uint32_t code) {
  return _IOC_TYPE(code) == 'V' || node_descriptors.contains(descriptor);
}

bool is_node_ioctl(int descriptor, std::uint32_t code) {
  // The kernel answers these for every kind of file.
  if (code == FIONBIO || code == FIOCLEX || code == FIONCLEX || code == FIOASYNC) return false;
  return may_be_node_ioctl(descriptor, code) && examine_descriptor(descriptor);
}

[[gnu::noinline]] int ioctl_maybe_node(int descriptor, unsigned long request, void* argument) {
  // The kernel ignores the upper half, which is all ones if the caller kept the number in an int.
  const auto code = static_cast<std::uint32_t>(request);
  if (is_node_ioctl(descriptor, code)) return ioctl_node(descriptor, code, argument);
  return real<int(int, unsigned long, ...)>(Function::libc_ioctl)(descriptor, request, argument);
}

bool maps_node(int flags, int descriptor) {
  return !(flags & MAP_ANONYMOUS) && is_node(descriptor);
}

/// A read() never spans two frames, so each readv() fills only its first buffer.
ssize_t read_first_buffer(int node, std::span<const iovec> buffers) {
  const auto first =
      std::ranges::find_if(buffers, [](const iovec& buffer) { return buffer.iov_len != 0; });
  return first == buffers.end() ? 0 : read_node(node, first->iov_base, first->iov_len);
}

ssize_t write_buffers(int node, std::span<const iovec> buffers) {
  ssize_t total = 0;
  for (const iovec& buffer : buffers) {
    const ssize_t count = write_node(node, buffer.iov_base, buffer.iov_len, total != 0);
    if (count < 0) return total != 0 ? total : -1;
    total += count;
    if (static_cast<std::size_t>(count) < buffer.iov_len) break;
  }
  return total;
}

int control_file(int (*theirs)(int, int, ...), int descriptor, int command, void* argument) {
  if (command != F_DUPFD && command != F_DUPFD_CLOEXEC)
    return theirs(descriptor, command, argument);
  return note_duplicate(descriptor, theirs(descriptor, command, argument));
}

using Arguments = std::array<long, 6>;

/// libv4l2 makes its calls with syscall(), and so does libuv for statx.
[[gnu::noinline]] long make_file_call(long number, const Arguments& words) {
  const auto pointer = [&](int index) { return std::bit_cast<char*>(words[index]); };
  const auto integer = [&](int index) { return static_cast<int>(words[index]); };
  const int first = integer(0);
  switch (number) {
#ifdef SYS_open
    case SYS_open:
      return open_directly(AT_FDCWD, pointer(0), integer(1), integer(2));
#endif
    case SYS_openat:
      return open_directly(first, pointer(1), integer(2), integer(3));
    case SYS_statx:
      return statx_directly(first, pointer(1), integer(2), integer(3),
                            std::bit_cast<struct statx*>(words[4]));
    case SYS_ioctl:
      if (is_node_ioctl(first, integer(1))) return ioctl_node(first, integer(1), pointer(2));
      break;
    case SYS_read:
      if (is_node(first)) return read_node(first, pointer(1), words[2]);
      break;
    case SYS_write:
      if (is_node(first)) return write_node(first, pointer(1), words[2]);
      break;
    default:
      if (!maps_node(integer(3), integer(4))) break;
      return std::bit_cast<long>(
          mmap_node(pointer(0), words[1], integer(2), integer(3), integer(4), words[5]));
  }
  return system_call(number, words[0], words[1], words[2], words[3], words[4], words[5]);
}

bool is_file_call(long number) {
#ifdef SYS_open
  if (number == SYS_open) return true;
#endif
  return number == SYS_openat || number == SYS_statx || number == SYS_ioctl || number == SYS_read ||
         number == SYS_write || number == SYS_mmap;
}

}  // namespace

// It is not variadic, so that its call of libc can be a jump. A return after a system call is slow.
CSCAM_WRAP(int, ioctl, int descriptor, unsigned long request, void* argument) {
  if (may_be_node_ioctl(descriptor, request)) [[unlikely]]
    return ioctl_maybe_node(descriptor, request, argument);
  return CSCAM_REAL(ioctl)(descriptor, request, argument);
}

CSCAM_WRAP(ssize_t, read, int descriptor, void* buffer, std::size_t size) {
  if (is_node(descriptor)) return read_node(descriptor, buffer, size);
  return CSCAM_REAL(read)(descriptor, buffer, size);
}

CSCAM_WRAP(ssize_t, __read_chk, int descriptor, void* buffer, std::size_t size, std::size_t room) {
  if (is_node(descriptor) && size <= room) return read_node(descriptor, buffer, size);
  return CSCAM_REAL(__read_chk)(descriptor, buffer, size, room);
}

CSCAM_WRAP(ssize_t, readv, int descriptor, const iovec* buffers, int count) {
  if (is_node(descriptor) && count > 0)
    return read_first_buffer(descriptor, {buffers, buffers + count});
  return CSCAM_REAL(readv)(descriptor, buffers, count);
}

CSCAM_WRAP(ssize_t, write, int descriptor, const void* buffer, std::size_t size) {
  if (is_node(descriptor)) return write_node(descriptor, buffer, size);
  return CSCAM_REAL(write)(descriptor, buffer, size);
}

CSCAM_WRAP(ssize_t, writev, int descriptor, const iovec* buffers, int count) {
  if (is_node(descriptor) && count > 0)
    return write_buffers(descriptor, {buffers, buffers + count});
  return CSCAM_REAL(writev)(descriptor, buffers, count);
}

// splice() and sendfile() fail on a V4L2 node, which makes programs like cat fall back to read().
CSCAM_WRAP(ssize_t, splice, int from, off_t* from_offset, int to, off_t* to_offset,
           std::size_t size, unsigned flags) {
  if (is_node(from) || is_node(to)) return fail(EINVAL);
  return CSCAM_REAL(splice)(from, from_offset, to, to_offset, size, flags);
}

#define CSCAM_WRAP_IO(bits)                                                                 \
  CSCAM_WRAP(ssize_t, sendfile##bits, int to, int from, off_t* offset, std::size_t size) {  \
    if (is_node(from) || is_node(to)) return fail(EINVAL);                                  \
    return CSCAM_REAL(sendfile##bits)(to, from, offset, size);                              \
  }                                                                                         \
  CSCAM_WRAP(void*, mmap##bits, void* address, std::size_t size, int protection, int flags, \
             int descriptor, off_t offset) {                                                \
    if (maps_node(flags, descriptor))                                                       \
      return mmap_node(address, size, protection, flags, descriptor, offset);               \
    return CSCAM_REAL(mmap##bits)(address, size, protection, flags, descriptor, offset);    \
  }                                                                                         \
  CSCAM_WRAP(int, fcntl##bits, int descriptor, int command, ...) {                          \
    std::va_list more;                                                                      \
    va_start(more, command);                                                                \
    void* const argument = va_arg(more, void*);                                             \
    va_end(more);                                                                           \
    return control_file(CSCAM_REAL(fcntl##bits), descriptor, command, argument);            \
  }

CSCAM_WRAP_IO()
CSCAM_WRAP_IO(64)

CSCAM_WRAP(int, dup, int descriptor) {
  return note_duplicate(descriptor, CSCAM_REAL(dup)(descriptor));
}

CSCAM_WRAP(int, dup2, int descriptor, int number) {
  return note_duplicate(descriptor, CSCAM_REAL(dup2)(descriptor, number));
}

CSCAM_WRAP(int, dup3, int descriptor, int number, int flags) {
  return note_duplicate(descriptor, CSCAM_REAL(dup3)(descriptor, number, flags));
}

CSCAM_WRAP(long, syscall, long number, ...) {
  std::va_list more;
  va_start(more, number);
  Arguments words;
  for (long& word : words) word = va_arg(more, long);
  va_end(more);
  if (is_file_call(number)) return make_file_call(number, words);
  return CSCAM_REAL(syscall)(number, words[0], words[1], words[2], words[3], words[4], words[5]);
}

}  // namespace cscam::preload
