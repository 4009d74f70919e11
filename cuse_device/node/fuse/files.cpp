#include "node/fuse/files.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <limits>
#include <thread>
#include <utility>
#include <vector>

#include "node/proc/caller.hpp"
#include "node/proc/procfs.hpp"
#include "system/log.hpp"
#include "v4l2/ioctl/table.hpp"

namespace cscam::node {
namespace {

using Clock = std::chrono::steady_clock;

/// A suspend does not wait for a streaming client that has made no request for this long.
constexpr std::chrono::seconds longest_request_gap{2};
/// How long a read() may keep its thread from stopping. Readers get at least one frame a second.
constexpr std::chrono::seconds longest_stop_delay{3};

using PollHandle = std::unique_ptr<fuse_pollhandle, void (*)(fuse_pollhandle*)>;

struct IoctlReply {
  int error;
  std::vector<std::uint8_t> output;

  // A failure is sent as the ioctl's result, because an error reply carries no data and extended
  // controls must return `error_idx`.
  void operator()(Request request) const {
    const std::size_t size = error == ENOTTY ? 0 : output.size();
    // A signal is pending, so the kernel either restarts the call or turns this value into EINTR.
    constexpr int erestartsys = 512;
    fuse_reply_ioctl(request.release(), error == EINTR ? -erestartsys : -error, output.data(),
                     size);
  }
};

}  // namespace

/// One open file. Only the session's thread changes it, except where a member says otherwise.
struct Files::File {
  File(int its_flags, const IoMethods& methods)
      : flags(its_flags),
        min_full_request(methods.min_full_request),
        file_size_limit(methods.file_size_limit),
        fdinfo(methods.own_inode) {}

  void wake_pollers() {
    const MutexLock lock{poller_mutex};
    if (poller) fuse_lowlevel_notify_poll(poller.get());
  }

  const int flags;
  const std::size_t min_full_request;
  /// Reset once a warning about it has been logged.
  std::optional<std::uint64_t> file_size_limit;
  FdinfoReader fdinfo;
  /// A suspend waits until this time for the client's next request. It is cleared, by any thread,
  /// once the client is paused.
  std::atomic<Clock::time_point> next_request_deadline{};
  bool last_write_was_full = false;
  /// The number of its requests on workers. Files::mutex_ guards it.
  std::size_t tasks = 0;
  /// One poll handle wakes every thread that polls the file, and can be notified repeatedly.
  Mutex poller_mutex;
  PollHandle poller CSCAM_GUARDED_BY(poller_mutex){nullptr, fuse_pollhandle_destroy};
  std::unique_ptr<v4l2::OpenFile> handle;
};

/// A request that runs on a worker. It deletes itself after it has replied.
class Files::Task final : public Workers::Job {
 public:
  Task(Files& files, File& file, Request request, std::optional<int> flags, Work work)
      : files_(files),
        file_(file),
        request_(std::move(request)),
        caller_(request_.thread(), flags.value_or(file.flags), flags ? nullptr : &file.fdinfo,
                stop_.get_token()),
        work_(std::move(work)) {}

  void pause() {
    files_.suspend_guard_.pause(request_.thread());
    file_.next_request_deadline = Clock::time_point{};
  }
  void interrupt() { stop_.request_stop(); }

  void run() noexcept override {
    const std::unique_ptr<Task> self{this};
    fuse_req_interrupt_func(
        request_.get(), [](fuse_req_t, void* task) { static_cast<Task*>(task)->interrupt(); },
        this);
    Reply reply;
    try {
      reply = work_(caller_);
    } catch (const std::bad_alloc&) {
      reply = [](Request request) { request.reply_error(ENOMEM); };
    }
    fuse_req_interrupt_func(request_.get(), nullptr, nullptr);
    SuspendGuard& suspend_guard = files_.suspend_guard_;
    const bool draining = unregister();
    suspend_guard.await_pause(request_.thread());
    if (draining) {
      request_.reply_error(ENODEV);
    } else {
      reply(std::move(request_));
    }
  }

  /// Removes the task from the list. Returns whether the node is shutting down.
  bool unregister() {
    const MutexLock lock{files_.mutex_};
    --file_.tasks;
    files_.tasks_.remove(this);
    files_.task_ended_.notify_all();
    return files_.draining_;
  }

 private:
  Files& files_;
  File& file_;
  Request request_;
  std::stop_source stop_;
  ThreadCaller caller_;
  Work work_;
};

Files::Files(v4l2::Device& device, v4l2::Role role, std::string_view transport,
             SuspendGuard& suspend_guard)
    : device_(device),
      role_(role),
      transport_(transport),
      suspend_guard_(suspend_guard),
      workers_(std::numeric_limits<std::size_t>::max()),
      subscription_(suspend_guard, {.on_begin = [this] { pause_waiting_callers(); },
                                    .is_ready = [this] { return is_ready_for_sleep(); }}) {}

Files::~Files() = default;

int Files::open(const Request& request, FileId id, int flags, const IoMethods& methods) {
  auto file = std::make_unique<File>(flags, methods);
  const ProcessInfo process = process_of(request.thread());
  const v4l2::Outcome outcome =
      v4l2::open_file(device_, role_,
                      {.key = process.key,
                       .process = {process.key.id, process.name},
                       .transport = transport_,
                       .mappable = methods.mappable,
                       .userptr = methods.userptr,
                       .read_write = methods.read_write,
                       .wake_pollers = [target = file.get()] { target->wake_pollers(); }},
                      file->handle);
  if (outcome.failed()) return outcome.error;
  if (methods.file_size_limit && (flags & O_APPEND)) {
    log::warning("{}[{}] has a limit on file size (ulimit -f), which O_APPEND may exceed at once",
                 process.name, process.key.id);
  }
  const MutexLock lock{mutex_};
  files_[id] = std::move(file);
  return 0;
}

void Files::close(FileId id) {
  // The kernel sends a release only after every other reply, so this waits only if the connection
  // was aborted.
  MutexLock lock{mutex_};
  task_ended_.wait(lock.for_waiting(), [&] { return find(id).tasks == 0; });
  const auto closed = files_.extract(id);
  lock.unlock();
}

Files::File& Files::find(FileId id) {
  return *files_.at(id);
}

// Clients that are not streaming are not paused, because a hook that runs before the suspend may
// ask for the status or set a control.
bool Files::pause_if_streaming(const Request& request, File& file) {
  const bool paused = suspend_guard_.active() && file.handle->does_io();
  if (paused) suspend_guard_.pause(request.thread());
  file.next_request_deadline = paused ? Clock::time_point{} : Clock::now() + longest_request_gap;
  return paused;
}

bool Files::is_idle(const File& file) {
  const MutexLock lock{mutex_};
  return file.tasks == 0;
}

void Files::pause_waiting_callers() {
  const MutexLock lock{mutex_};
  for (Task* task : tasks_) task->pause();
}

// A streaming client that is between two requests could make the next one just as the daemon is
// frozen.
bool Files::is_ready_for_sleep() {
  const MutexLock lock{mutex_};
  const Clock::time_point now = Clock::now();
  return tasks_.empty() && std::ranges::none_of(files_, [&](const auto& entry) {
           const File& file = *entry.second;
           return now < file.next_request_deadline.load() && file.handle->does_io();
         });
}

// FUSE cannot restart a read(). So a thread that is only being stopped, by Ctrl-Z, a debugger or a
// suspend, first gets its frame. FUSE reports only a request's first signal, so this polls /proc
// for later ones.
bool Files::await_frame_despite_stop(File& file, pid_t thread) {
  constexpr std::chrono::milliseconds interval{10};
  const auto is_draining = [this] {
    const MutexLock lock{mutex_};
    return draining_;
  };
  const Clock::time_point deadline = Clock::now() + longest_stop_delay;
  while (pending_signal(thread) == PendingSignal::none_or_stop && !is_draining() &&
         Clock::now() < deadline) {
    if (file.handle->poll(POLLIN) & POLLIN) return true;
    std::this_thread::sleep_for(interval);
  }
  return false;
}

void Files::run_on_worker(Request request, File& file, std::optional<int> flags, Work work) {
  MutexLock lock{mutex_};
  if (draining_) return request.reply_error(ENODEV);
  if (file.tasks == v4l2::most_waiting_calls) {
    log::debug("refused a call: {} others are under way on its handle", v4l2::most_waiting_calls);
    return request.reply_error(EBUSY);
  }
  auto task = std::make_unique<Task>(*this, file, std::move(request), flags, std::move(work));
  tasks_.push_back(task.get());
  ++file.tasks;
  lock.unlock();
  if (workers_.post(*task)) {
    static_cast<void>(task.release());
  } else {
    task->unregister();
  }
}

void Files::send(Request request, File& file, bool paused, const Reply& reply) {
  if (!paused) return reply(std::move(request));
  run_on_worker(std::move(request), file, file.flags, [reply](v4l2::Caller&) { return reply; });
}

void Files::ioctl(Request request, FileId id, unsigned code, unsigned flags,
                  std::span<const std::uint8_t> input, std::size_t output_size) {
  if (flags & FUSE_IOCTL_COMPAT) {
    log::debug("ioctl {:#010x}: 32-bit callers are not supported", code);
    return request.reply_error(ENOTTY);
  }
  File& file = find(id);
  const bool paused = pause_if_streaming(request, file);
  if (v4l2::waits_for_event(code)) suspend_guard_.pause(request.thread());
  std::vector<std::uint8_t> argument(input.begin(), input.end());
  argument.resize(std::max(input.size(), output_size));
  // Waking a worker costs more than most calls of a stream do.
  const bool slow = file.handle->may_wait(code) &&
                    !(is_idle(file) && file.handle->advance_and_check_quick(code, argument));
  auto work = [&file, code, output_size,
               bytes = std::move(argument)](v4l2::Caller& caller) mutable {
    const int error = file.handle->ioctl(caller, code, bytes).error;
    bytes.resize(output_size);
    return IoctlReply{error, std::move(bytes)};
  };
  if (slow || paused) return run_on_worker(std::move(request), file, std::nullopt, std::move(work));
  ThreadCaller caller{request.thread(), file.flags, &file.fdinfo};
  work(caller)(std::move(request));
}

void Files::read(Request request, FileId id, int flags, std::size_t size, off_t offset) {
  File& file = find(id);
  const pid_t thread = request.thread();
  // Even the first read(), before the handle streams, waits for a frame.
  if (!pause_if_streaming(request, file)) suspend_guard_.pause(thread);
  auto work = [this, &file, thread, size, offset](v4l2::Caller& caller) {
    bool continued = offset != 0;
    if (continued && file.min_full_request != 0) {
      // If a new read() were mistaken for the rest of the last one, it would return 0, which means
      // end of file. The file position advances only when a read() returns, so it is behind the
      // offset only within a call.
      const std::optional<DescriptorState> state = file.fdinfo.state(thread);
      continued = state && std::cmp_less(state->position, offset);
    }
    v4l2::ReadResult piece;
    int error = file.handle->read(caller, size, continued, piece).error;
    if (error == EINTR && await_frame_despite_stop(file, thread))
      error = file.handle->read(caller, size, continued, piece).error;
    return [error, piece](Request pending) {
      if (error) return pending.reply_error(error);
      pending.reply_bytes(piece.bytes);
    };
  };
  run_on_worker(std::move(request), file, flags, work);
}

v4l2::WriteTarget Files::write(Request request, FileId id, std::span<const std::uint8_t> bytes,
                               off_t offset) {
  File& file = find(id);
  const bool paused = pause_if_streaming(request, file);
  if (file.file_size_limit == offset + bytes.size()) {
    const camera::Process& process = file.handle->process();
    log::warning(
        "{}[{}] has a limit on file size (ulimit -f), so the kernel cuts each write() to {} bytes",
        process.name, process.id, *std::exchange(file.file_size_limit, std::nullopt));
  }
  const bool follows_full_request =
      std::exchange(file.last_write_was_full, bytes.size() >= file.min_full_request);
  const int error = file.handle->write(bytes, offset != 0 && follows_full_request).error;
  const auto reply = [error, size = bytes.size()](Request pending) {
    if (error) return pending.reply_error(error);
    fuse_reply_write(pending.release(), size);
  };
  send(std::move(request), file, paused, reply);
  return file.handle->write_target();
}

void Files::poll(Request request, FileId id, unsigned events, fuse_pollhandle* poller) {
  File& file = find(id);
  const bool paused = pause_if_streaming(request, file);
  if (poller) {
    const MutexLock lock{file.poller_mutex};
    file.poller.reset(poller);
  }
  send(std::move(request), file, paused, [ready = file.handle->poll(events)](Request pending) {
    fuse_reply_poll(pending.release(), ready);
  });
}

void Files::drain() {
  MutexLock lock{mutex_};
  draining_ = true;
  for (Task* task : tasks_) task->interrupt();
  task_ended_.wait(lock.for_waiting(), [this]() CSCAM_REQUIRES(mutex_) { return tasks_.empty(); });
}

}  // namespace cscam::node
