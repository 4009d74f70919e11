#include "node/socket/socket_file.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

#include <algorithm>
#include <vector>

#include "node/proc/procfs.hpp"
#include "system/log.hpp"

namespace cscam::node {
namespace {

/// The size of the pieces of a write() that cannot go straight into a frame.
constexpr std::size_t write_piece_size = 1 << 20;
/// As MAX_RW_COUNT in the kernel.
constexpr std::uint64_t longest_transfer = 0x7ffff000;

}  // namespace

SocketFile::SocketFile(int flags)
    : readable_((flags & O_ACCMODE) != O_WRONLY), writable_((flags & O_ACCMODE) != O_RDONLY) {}

int SocketFile::open(v4l2::Device& device, v4l2::Role role, pid_t process, int flags,
                     std::unique_ptr<SocketFile>& file) {
  std::unique_ptr<SocketFile> opened{new SocketFile{flags}};
  opened->memory_ = SharedMemory::create(role);
  if (!opened->memory_) {
    const int error = errno;
    log::warning("cannot make the memory for a client's buffers: {}", error_text(error));
    return error == EMFILE ? ENFILE : ENOMEM;
  }
  const ProcessInfo opener = process_of(process);
  const v4l2::Outcome outcome =
      v4l2::open_file(device, role,
                      {.key = opener.key,
                       .process = {opener.key.id, opener.name},
                       .transport = "preload",
                       .mappable = opened->memory_.get(),
                       .read_write = true,
                       .wake_pollers = [target = &opened->pollers_] { target->wake(); }},
                      opened->handle_);
  if (!outcome.failed()) file = std::move(opened);
  return outcome.error;
}

bool SocketFile::may_wait(const CallRequest& request, bool idle) {
  if (request.operation != preload::Operation::ioctl)
    return request.operation == preload::Operation::read ||
           request.operation == preload::Operation::write;
  // Waking a worker costs more than most calls of a stream do.
  return handle_->may_wait(request.code) &&
         !(idle && handle_->advance_and_check_quick(request.code, request.argument));
}

CallResult SocketFile::call(v4l2::Caller& caller, CallRequest& request, camera::FrameRef& frame) {
  try {
    switch (request.operation) {
      case preload::Operation::ioctl:
        return ioctl(caller, request);
      case preload::Operation::read:
        return read(caller, request, frame);
      case preload::Operation::write:
        return write(caller, request);
      case preload::Operation::mmap:
        return mmap(request);
      default:
        return {.error = EINVAL};
    }
  } catch (const std::bad_alloc&) {
    return {.error = ENOMEM};
  }
}

// The argument is returned after a failure too, because extended controls must return `error_idx`.
CallResult SocketFile::ioctl(v4l2::Caller& caller, CallRequest& request) {
  CallResult result{.error = handle_->ioctl(caller, request.code, request.argument).error};
  if ((_IOC_DIR(request.code) & _IOC_READ) && result.error != ENOTTY)
    result.bytes = request.argument;
  return result;
}

CallResult SocketFile::read(v4l2::Caller& caller, const CallRequest& request,
                            camera::FrameRef& frame) {
  if (!readable_) return {.error = EBADF};
  if (request.size == 0) return {};
  v4l2::ReadResult piece;
  const int error = handle_->read(caller, request.size, false, piece).error;
  frame = std::move(piece.frame);
  return {error, piece.bytes.size(), piece.bytes};
}

CallResult SocketFile::write(v4l2::Caller& caller, const CallRequest& request) {
  if (!writable_) return {.error = EBADF};
  const MutexLock lock{write_mutex_};
  const std::uint64_t size = std::min(request.size, longest_transfer);
  std::vector<std::uint8_t> piece;
  std::uint64_t written = 0;
  int error = 0;
  while (written < size && error == 0) {
    const v4l2::WriteTarget target = handle_->write_target();
    const std::size_t left = size - written;
    const bool fits = left <= target.bytes.size();
    if (!fits) piece.resize(std::min(left, write_piece_size));
    const std::span<std::uint8_t> bytes = fits ? target.bytes.first(left) : std::span{piece};
    error = caller.read(v4l2::Address{request.address + written}, bytes)
                ? handle_->write(bytes, written != 0 || request.code != 0).error
                : EFAULT;
    if (error == 0) written += bytes.size();
  }
  return {written == 0 ? error : 0, written};
}

bool SocketFile::write_data(std::span<const std::uint8_t> bytes) {
  const MutexLock lock{write_mutex_};
  const v4l2::Outcome outcome =
      writable_ ? handle_->write(bytes, false) : v4l2::Outcome{EBADF, "it is open only to read"};
  if (outcome.failed()) {
    const camera::Process& process = handle_->process();
    log::warning("{}[{}] cannot write to its node: {}", process.name, process.id, outcome.reason);
  }
  return !outcome.failed();
}

CallResult SocketFile::mmap(const CallRequest& request) {
  const bool shared = (request.code & preload::shared_mapping) != 0;
  if (!readable_ || (shared && (request.code & PROT_WRITE) && !writable_)) return {.error = EACCES};
  if (!shared || !memory_->has_buffer(request.address, request.size)) return {.error = EINVAL};
  return {.descriptor = &memory_->file()};
}

void SocketFile::poll(CallChannel channel, unsigned wanted) {
  pollers_.answer(std::move(channel),
                  [&] { return handle_->poll(wanted) & (wanted | POLLERR | POLLHUP); });
}

}  // namespace cscam::node
