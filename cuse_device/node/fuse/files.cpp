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

/// Each request that may wait has a thread to itself, so a file may have only so many.
constexpr std::size_t most_tasks_per_file = 8;

/// A stream that has made no request for this long is not waited for before a sleep.
constexpr std::chrono::seconds longest_request_gap{2};
/// How long a read() may keep its thread from stopping. Readers get at least one frame a second.
constexpr std::chrono::seconds longest_stop_delay{3};

struct IoctlAnswer {
  int error;
  std::vector<std::uint8_t> output;

  // Not an error reply, which would carry no data: extended controls report `error_idx`.
  void operator()(Request request) const {
    const std::size_t size = error == ENOTTY ? 0 : output.size();
    // The kernel's ERESTARTSYS. A signal is pending, so it restarts the call, or makes this EINTR.
    constexpr int restart = 512;
    fuse_reply_ioctl(request.release(), error == EINTR ? -restart : -error, output.data(), size);
  }
};

}  // namespace

struct Files::File {
  File(int its_flags, const IoMethods& methods)
      : flags(its_flags),
        full_piece(methods.full_piece),
        file_size_limit(methods.file_size_limit),
        watch(methods.own_inode) {}

  void wake_pollers() {
    const std::scoped_lock lock{poller_mutex};
    if (poller) fuse_lowlevel_notify_poll(poller.get());
  }

  const int flags;
  const std::size_t full_piece;
  /// Empty once the log has warned of it.
  std::optional<std::uint64_t> file_size_limit;
  DescriptorWatch watch;
  /// Until when its next request is expected. Never, once its caller is held.
  std::atomic<Clock::time_point> expected_until{};
  bool wrote_full_piece = false;
  std::size_t tasks = 0;
  /// One serves for all who poll the file, however often it is notified.
  std::mutex poller_mutex;
  std::unique_ptr<fuse_pollhandle, void (*)(fuse_pollhandle*)> poller{nullptr,
                                                                      fuse_pollhandle_destroy};
  std::unique_ptr<v4l2::Handle> handle;
};

/// A request on a worker. It deletes itself when it has answered.
class Files::Task final : public Workers::Job {
 public:
  Task(Files& files, File& file, Request request, std::optional<int> flags, Work work)
      : files_(files),
        file_(file),
        request_(std::move(request)),
        caller_(request_.thread(), flags.value_or(file.flags), flags ? nullptr : &file.watch,
                stop_.get_token()),
        work_(std::move(work)) {}

  void hold() {
    files_.suspend_guard_.hold(request_.thread());
    file_.expected_until = Clock::time_point{};
  }
  void interrupt() { stop_.request_stop(); }

  void run() noexcept override {
    const std::unique_ptr<Task> self{this};
    fuse_req_interrupt_func(
        request_.get(), [](fuse_req_t, void* task) { static_cast<Task*>(task)->interrupt(); },
        this);
    Answer answer;
    try {
      answer = work_(caller_);
    } catch (const std::bad_alloc&) {
      answer = [](Request request) { request.reply_error(ENOMEM); };
    }
    fuse_req_interrupt_func(request_.get(), nullptr, nullptr);
    SuspendGuard& lull = files_.suspend_guard_;
    const bool draining = retire();
    lull.await_hold(request_.thread());
    if (draining) {
      request_.reply_error(ENODEV);
    } else {
      answer(std::move(request_));
    }
  }

  /// Returns whether the node is going away.
  bool retire() {
    const std::scoped_lock lock{files_.mutex_};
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

Files::Files(v4l2::Device& device, v4l2::Role role, SuspendGuard& lull)
    : device_(device),
      role_(role),
      suspend_guard_(lull),
      workers_(std::numeric_limits<std::size_t>::max()),
      subscription_(lull, {.on_begin = [this] { hold_waiting(); },
                           .is_ready = [this] { return is_ready_for_sleep(); }}) {}

Files::~Files() = default;

int Files::open(const Request& request, FileId id, int flags, const IoMethods& methods) {
  auto file = std::make_unique<File>(flags, methods);
  const ProcessInfo process = process_of(request.thread());
  const v4l2::Outcome outcome =
      v4l2::open_handle(device_, role_,
                        {.key = process.key,
                         .process = {process.key.id, process.name},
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
  const std::scoped_lock lock{mutex_};
  files_[id] = std::move(file);
  return 0;
}

void Files::close(FileId id) {
  // The kernel has seen every answer by now, unless the connection was torn down.
  std::unique_lock lock{mutex_};
  task_ended_.wait(lock, [&] { return find(id).tasks == 0; });
  const auto closed = files_.extract(id);
  lock.unlock();
}

Files::File& Files::find(FileId id) {
  return *files_.at(id);
}

// Others are let be: a hook that runs before the sleep may ask for the status or set a control.
bool Files::hold_if_streaming(const Request& request, File& file) {
  const bool held = suspend_guard_.active() && file.handle->does_io();
  if (held) suspend_guard_.hold(request.thread());
  file.expected_until = held ? Clock::time_point{} : Clock::now() + longest_request_gap;
  return held;
}

bool Files::is_idle(const File& file) {
  const std::scoped_lock lock{mutex_};
  return file.tasks == 0;
}

void Files::hold_waiting() {
  const std::scoped_lock lock{mutex_};
  for (Task* task : tasks_) task->hold();
}

// A stream that is between two requests could make the next one just as the daemon is frozen.
bool Files::is_ready_for_sleep() {
  const std::scoped_lock lock{mutex_};
  const Clock::time_point now = Clock::now();
  return tasks_.empty() && std::ranges::none_of(files_, [&](const auto& entry) {
           const File& file = *entry.second;
           return now < file.expected_until.load() && file.handle->does_io();
         });
}

// FUSE cannot restart a read(). So if the thread is only being stopped, by Ctrl-Z, a debugger or a
// lull, it first gets its frame. FUSE reports no second signal, so this looks for one in /proc.
bool Files::await_frame_despite_stop(File& file, pid_t thread) {
  constexpr std::chrono::milliseconds interval{10};
  const auto is_draining = [this] {
    const std::scoped_lock lock{mutex_};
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

void Files::defer(Request request, File& file, std::optional<int> flags, Work work) {
  std::unique_lock lock{mutex_};
  if (draining_) return request.reply_error(ENODEV);
  if (file.tasks == most_tasks_per_file) {
    log::debug("refused a call: {} others are under way on its handle", most_tasks_per_file);
    return request.reply_error(EBUSY);
  }
  auto task = std::make_unique<Task>(*this, file, std::move(request), flags, std::move(work));
  tasks_.push_back(task.get());
  ++file.tasks;
  lock.unlock();
  if (workers_.post(*task)) {
    static_cast<void>(task.release());
  } else {
    task->retire();
  }
}

void Files::send(Request request, File& file, bool held, const Answer& answer) {
  if (!held) return answer(std::move(request));
  defer(std::move(request), file, file.flags, [answer](v4l2::Caller&) { return answer; });
}

void Files::ioctl(Request request, FileId id, unsigned code, unsigned flags,
                  std::span<const std::uint8_t> input, std::size_t output_size) {
  if (flags & FUSE_IOCTL_COMPAT) {
    log::debug("ioctl {:#010x}: 32-bit callers are not supported", code);
    return request.reply_error(ENOTTY);
  }
  File& file = find(id);
  const bool held = hold_if_streaming(request, file);
  if (v4l2::is_listening(code)) suspend_guard_.hold(request.thread());
  std::vector<std::uint8_t> argument(input.begin(), input.end());
  argument.resize(std::max(input.size(), output_size));
  // Waking a worker costs more than most calls of a stream do.
  const bool slow =
      file.handle->may_wait(code) && !(is_idle(file) && file.handle->is_quick_now(code, argument));
  auto work = [&file, code, output_size,
               bytes = std::move(argument)](v4l2::Caller& caller) mutable {
    const int error = file.handle->ioctl(caller, code, bytes).error;
    bytes.resize(output_size);
    return IoctlAnswer{error, std::move(bytes)};
  };
  if (slow || held) return defer(std::move(request), file, std::nullopt, std::move(work));
  ThreadCaller caller{request.thread(), file.flags, &file.watch};
  work(caller)(std::move(request));
}

void Files::read(Request request, FileId id, int flags, std::size_t size, off_t offset) {
  File& file = find(id);
  const pid_t thread = request.thread();
  // Even the first read(), before the handle streams, waits for a frame.
  if (!hold_if_streaming(request, file)) suspend_guard_.hold(thread);
  defer(std::move(request), file, flags, [this, &file, thread, size, offset](v4l2::Caller& caller) {
    bool continued = offset != 0;
    if (continued && file.full_piece != 0) {
      // A wrong guess would look like the end of the file. The position moves as read() returns.
      const std::optional<DescriptorState> state = file.watch.state(thread);
      continued = state && std::cmp_less(state->position, offset);
    }
    v4l2::Piece piece;
    int error = file.handle->read(caller, size, continued, piece).error;
    if (error == EINTR && await_frame_despite_stop(file, thread))
      error = file.handle->read(caller, size, continued, piece).error;
    return [error, piece](Request reply) {
      error ? reply.reply_error(error) : reply.reply_bytes(piece.bytes);
    };
  });
}

v4l2::WriteTarget Files::write(Request request, FileId id, std::span<const std::uint8_t> bytes,
                               off_t offset) {
  File& file = find(id);
  const bool held = hold_if_streaming(request, file);
  if (file.file_size_limit == offset + bytes.size()) {
    const camera::Process& process = file.handle->opening.process;
    log::warning(
        "{}[{}] has a limit on file size (ulimit -f), so the kernel cuts each write() to {} bytes",
        process.name, process.id, *std::exchange(file.file_size_limit, std::nullopt));
  }
  const bool after_full_piece =
      std::exchange(file.wrote_full_piece, bytes.size() >= file.full_piece);
  const int error = file.handle->write(bytes, offset != 0 && after_full_piece).error;
  const auto answer = [error, size = bytes.size()](Request reply) {
    if (error) return reply.reply_error(error);
    fuse_reply_write(reply.release(), size);
  };
  send(std::move(request), file, held, answer);
  return file.handle->write_target();
}

void Files::poll(Request request, FileId id, unsigned events, fuse_pollhandle* poller) {
  File& file = find(id);
  const bool held = hold_if_streaming(request, file);
  if (poller) {
    const std::scoped_lock lock{file.poller_mutex};
    file.poller.reset(poller);
  }
  send(std::move(request), file, held, [ready = file.handle->poll(events)](Request reply) {
    fuse_reply_poll(reply.release(), ready);
  });
}

void Files::drain() {
  std::unique_lock lock{mutex_};
  draining_ = true;
  for (Task* task : tasks_) task->interrupt();
  task_ended_.wait(lock, [this] { return tasks_.empty(); });
}

}  // namespace cscam::node
