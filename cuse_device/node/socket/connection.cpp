#include "node/socket/connection.hpp"

#include <poll.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <utility>
#include <vector>

#include "node/socket/socket_caller.hpp"
#include "system/log.hpp"
#include "system/wakeup.hpp"

namespace cscam::node {
namespace {

/// A task that has its result may still be sending it, so there can be more tasks than calls.
constexpr std::size_t most_tasks = 2 * v4l2::most_waiting_calls;

}  // namespace

/// A call that runs on a worker. The connection and the worker share it.
class Connection::Task final : public Workers::Job {
 public:
  enum class State : std::uint8_t { calling, replying, finished };

  Task(SocketFile& file, CallChannel its_channel, CallRequest request)
      : channel(std::move(its_channel)), file_(file), request_(std::move(request)) {}

  void run() noexcept override {
    const std::shared_ptr<Task> kept = std::move(self);
    SocketCaller caller{channel, request_, interruption.get_token()};
    camera::FrameRef frame;
    const CallResult result = file_.call(caller, request_, frame);
    state = State::replying;
    if (!channel.finish(v4l2::Address{request_.address}, result, CallChannel::Waiting::allowed))
      channel.abort();
    state = State::finished;
  }

  const CallChannel channel;
  std::stop_source interruption;
  std::atomic<State> state{State::calling};
  /// Keeps the task alive until it has run.
  std::shared_ptr<Task> self;

 private:
  SocketFile& file_;
  CallRequest request_;
};

Connection::Connection(ConnectionContext& context, Descriptor socket)
    : context_(context),
      socket_(std::move(socket)),
      workers_(std::make_unique<Workers>(most_tasks)) {}

Connection::~Connection() = default;

void Connection::serve() noexcept {
  try {
    std::array<std::uint8_t, preload::largest_piece> buffer;
    do {
      await_input();
    } while (serve_input(buffer));
  } catch (const std::bad_alloc&) {
    log::warning("closed a client's handle: the daemon is out of memory");
  }
  abort();
  workers_.reset();
  file_.reset();
  context_.pending_closes.remove(socket_);
}

void Connection::abort() {
  const MutexLock lock{mutex_};
  aborted_.request_stop();
  shutdown(socket_.get(), SHUT_RDWR);
  for (const std::shared_ptr<Task>& task : tasks_) {
    task->channel.abort();
    task->interruption.request_stop();
  }
}

void Connection::await_input() {
  std::vector<pollfd> watched{{socket_.get(), POLLIN}};
  std::vector<Task*> watched_tasks;
  MutexLock lock{mutex_};
  tasks_.remove_if([](const auto& task) { return task->state == Task::State::finished; });
  for (const std::shared_ptr<Task>& task : tasks_) {
    if (task->interruption.stop_requested()) continue;
    watched.push_back({task->channel.descriptor(), POLLRDHUP});
    watched_tasks.push_back(task.get());
  }
  lock.unlock();
  wait_for(watched);
  for (std::size_t index = 0; index < watched_tasks.size(); ++index) {
    if (watched[index + 1].revents != 0) watched_tasks[index]->interruption.request_stop();
  }
}

bool Connection::serve_input(std::span<std::uint8_t> buffer) {
  std::optional<ConnectionInput> input = receive_input(socket_, buffer);
  if (!input || aborted_.stop_requested()) return false;
  if (!input->data.empty() && !(file_ && file_->write_data(input->data))) return false;
  if (input->channel) answer(std::move(*input->channel));
  return true;
}

void Connection::answer(CallChannel channel) {
  std::optional<CallRequest> request = channel.receive_request();
  if (!request) return log::debug("dropped a call that breaks the preload protocol");
  const auto finish = [&](const CallResult& result) {
    channel.finish(v4l2::Address{request->address}, result, CallChannel::Waiting::never);
  };
  context_.pending_closes.wait(socket_);
  if (request->operation == preload::Operation::open)
    return finish({.error = open(channel, *request)});
  if (!file_) return finish({.error = EBADF});
  if (request->operation == preload::Operation::poll)
    return file_->poll(std::move(channel), request->code);
  if (file_->may_wait(*request, calls_under_way() == 0))
    return run_on_worker(std::move(channel), std::move(*request));
  SocketCaller caller{channel, *request, aborted_.get_token()};
  camera::FrameRef frame;
  finish(file_->call(caller, *request, frame));
}

int Connection::open(const CallChannel& channel, const CallRequest& request) {
  if (file_) return EINVAL;
  if (!context_.open_delay.wait(aborted_.get_token())) return ENODEV;
  const int error = SocketFile::open(context_.device, context_.role, channel.process(),
                                     static_cast<int>(request.flags), file_);
  if (error == 0) context_.pending_closes.add(socket_);
  return error;
}

std::size_t Connection::calls_under_way() {
  const MutexLock lock{mutex_};
  return std::ranges::count_if(
      tasks_, [](const auto& task) { return task->state == Task::State::calling; });
}

void Connection::run_on_worker(CallChannel channel, CallRequest request) {
  const auto refuse = [](const CallChannel& refused, int error) {
    refused.finish({}, {.error = error}, CallChannel::Waiting::never);
  };
  const bool busy = calls_under_way() == v4l2::most_waiting_calls;
  const MutexLock lock{mutex_};
  if (aborted_.stop_requested()) return;
  if (busy || tasks_.size() == most_tasks) {
    log::debug("refused a call: {} others are under way on its handle", v4l2::most_waiting_calls);
    return refuse(channel, EBUSY);
  }
  const auto task = std::make_shared<Task>(*file_, std::move(channel), std::move(request));
  tasks_.push_back(task);
  task->self = task;
  if (workers_->post(*task)) return;
  task->self.reset();
  tasks_.pop_back();
  refuse(task->channel, ENOMEM);
}

}  // namespace cscam::node
