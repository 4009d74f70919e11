// The open files of a node, and the requests on them that FUSE and CUSE have in common.
#pragma once

#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string_view>

#include "node/fuse/request.hpp"
#include "node/suspend_guard.hpp"
#include "system/mutex.hpp"
#include "system/workers.hpp"
#include "v4l2/open_file.hpp"

namespace cscam::node {

/// Identifies an open file. It is the `fh` of the file's requests.
enum class FileId : std::uint64_t {};

/// The V4L2 I/O methods that one open file supports, and how the kernel delivers its I/O.
struct IoMethods {
  /// The memory for MMAP buffers, or null if there is none. It must outlive the file.
  v4l2::MappableMemory* mappable = nullptr;
  bool userptr = false;
  bool read_write = false;
  /// The kernel splits a large read() or write() into several requests. If the file has a position,
  /// offsets do not show where a call starts, but a request smaller than this is the last of its
  /// call. It is 0 if every call starts at offset 0.
  std::size_t min_full_request = 0;
  /// The file's inode, if no other open file shares it.
  std::optional<std::uint64_t> own_inode;
  /// The opener's RLIMIT_FSIZE, where the kernel applies that to write().
  std::optional<std::uint64_t> file_size_limit;
};

/// Maps each open file of a node to its v4l2::OpenFile, and turns requests into calls on it.
/// Quick requests are answered at once, and those that may wait get a worker thread each.
///
/// A FuseNode or a CuseNode owns it. The session's thread calls every public function except
/// `drain`.
class Files {
 public:
  /// `transport` is a constant, such as "fuse".
  Files(v4l2::Device& device, v4l2::Role role, std::string_view transport,
        SuspendGuard& suspend_guard);
  ~Files();

  /// Returns 0 or an errno. The caller sends the reply.
  int open(const Request& request, FileId id, int flags, const IoMethods& methods);
  void close(FileId id);

  void ioctl(Request request, FileId id, unsigned code, unsigned flags,
             std::span<const std::uint8_t> input, std::size_t output_size);
  void read(Request request, FileId id, int flags, std::size_t size, off_t offset);
  /// Returns the memory that the data of the next write should be read into, to save a copy.
  v4l2::WriteTarget write(Request request, FileId id, std::span<const std::uint8_t> bytes,
                          off_t offset);
  void poll(Request request, FileId id, unsigned events, fuse_pollhandle* poller);

  /// Interrupts the requests that wait, and refuses new ones. The main thread calls it, while the
  /// session's thread is still running.
  void drain();

 private:
  struct File;
  class Task;

  /// Work is the part of a request that runs on a worker, and it returns a Reply. A Reply must not
  /// touch the file, because the client may close the file as soon as the reply is sent.
  using Reply = std::function<void(Request)>;
  using Work = std::function<Reply(v4l2::Caller&)>;

  File& find(FileId id);
  /// Call it for each request that a streaming client makes. If a suspend is starting, it pauses
  /// the caller and returns true. A worker must then send the reply.
  bool pause_if_streaming(const Request& request, File& file);
  bool is_idle(const File& file) CSCAM_EXCLUDES(mutex_);
  void pause_waiting_callers();
  bool is_ready_for_sleep();
  /// A worker calls this when its read() was interrupted. Returns true once a frame is ready, or
  /// false if the read() must fail with EINTR.
  bool await_frame_despite_stop(File& file, pid_t thread);
  /// `flags` are the descriptor's, if the request carries them.
  void run_on_worker(Request request, File& file, std::optional<int> flags, Work work)
      CSCAM_EXCLUDES(mutex_);
  /// Sends a finished reply: at once, or from a worker if the caller is being paused.
  void send(Request request, File& file, bool paused, const Reply& reply);

  v4l2::Device& device_;
  const v4l2::Role role_;
  const std::string_view transport_;
  SuspendGuard& suspend_guard_;
  /// Only the session's thread changes this map, with `mutex_` held. That thread reads it without
  /// the lock, which is why it has no annotation. Other threads must lock.
  std::map<FileId, std::unique_ptr<File>> files_;

  /// Also guards File::tasks. Lock it before the device's mutex.
  Mutex mutex_;
  std::condition_variable task_ended_;
  std::list<Task*> tasks_ CSCAM_GUARDED_BY(mutex_);
  bool draining_ CSCAM_GUARDED_BY(mutex_) = false;
  Workers workers_;
  const SuspendGuard::Subscription subscription_;
};

}  // namespace cscam::node
