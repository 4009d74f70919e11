// The open files of a node, and the requests on them that FUSE and CUSE have in common.
#pragma once

#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <span>

#include "node/fuse/request.hpp"
#include "node/suspend_guard.hpp"
#include "system/workers.hpp"
#include "v4l2/core/handle.hpp"

namespace cscam::node {

/// The `fh` of a file's requests.
enum class FileId : std::uint64_t {};

struct IoMethods {
  /// Null without MMAP. It must outlive the file.
  v4l2::MappableMemory* mappable = nullptr;
  bool userptr = false;
  bool read_write = false;
  /// Where offsets grow from call to call: the least size of a piece that more may follow. With 0,
  /// each read() and write() starts at offset 0.
  std::size_t full_piece = 0;
  /// If no other open file has it.
  std::optional<std::uint64_t> own_inode;
  /// The opener's RLIMIT_FSIZE, where the kernel applies that to write().
  std::optional<std::uint64_t> file_size_limit;
};

/// Called by the session's thread, but for `drain`.
class Files {
 public:
  Files(v4l2::Device& device, v4l2::Role role, SuspendGuard& lull);
  ~Files();

  /// Returns an errno, and leaves the answer to the transport.
  int open(const Request& request, FileId id, int flags, const IoMethods& methods);
  void close(FileId id);

  void ioctl(Request request, FileId id, unsigned code, unsigned flags,
             std::span<const std::uint8_t> input, std::size_t output_size);
  void read(Request request, FileId id, int flags, std::size_t size, off_t offset);
  /// Returns where the next piece is best put.
  v4l2::WriteTarget write(Request request, FileId id, std::span<const std::uint8_t> bytes,
                          off_t offset);
  void poll(Request request, FileId id, unsigned events, fuse_pollhandle* poller);

  /// Ends the requests that wait, and refuses new ones. The session's thread must still be running.
  void drain();

 private:
  struct File;
  class Task;

  /// The part of a request that a worker does, and then the answer, which must not touch the file:
  /// the file may be closed as soon as that is sent.
  using Answer = std::function<void(Request)>;
  using Work = std::function<Answer(v4l2::Caller&)>;

  File& find(FileId id);
  /// Call it for each request that may be one of a stream's. In a lull it holds the caller and
  /// returns true: a worker must then send the answer.
  bool hold_if_streaming(const Request& request, File& file);
  bool is_idle(const File& file);
  void hold_waiting();
  bool is_ready_for_sleep();
  /// For a worker whose read() was interrupted. False if that call must end with EINTR.
  bool await_frame_despite_stop(File& file, pid_t thread);
  /// `flags` are the descriptor's, if the request carries them.
  void defer(Request request, File& file, std::optional<int> flags, Work work);
  /// Sends an answer that is ready: at once, or from a worker if the caller is being held.
  void send(Request request, File& file, bool held, const Answer& answer);

  v4l2::Device& device_;
  const v4l2::Role role_;
  SuspendGuard& suspend_guard_;
  /// Only the session's thread changes this, under the mutex. So that thread reads it without.
  std::map<FileId, std::unique_ptr<File>> files_;

  /// Guards the tasks, and each file's count of them. It is taken before the device's mutex.
  std::mutex mutex_;
  std::condition_variable task_ended_;
  std::list<Task*> tasks_;
  bool draining_ = false;
  Workers workers_;
  const SuspendGuard::Subscription subscription_;
};

}  // namespace cscam::node
