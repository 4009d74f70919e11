#include "node/socket/socket_caller.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

namespace cscam::node {

// Buffers that we cannot see count as unmapped. A client that is not dumpable would otherwise never
// get its memory back.
bool SocketCaller::visit_maps(std::uint64_t inode,
                              const std::function<void(std::uint64_t, std::uint64_t)>& visit) {
  thread().visit_maps(inode, visit);
  return true;
}

bool SocketCaller::nonblocking() {
  return (request_.flags & O_NONBLOCK) != 0;
}

// The driver asks for this token only when it is about to wait.
std::stop_token SocketCaller::interruption() {
  if (!std::exchange(announced_wait_, true)) channel_.announce_wait();
  return interruption_;
}

// The kernel names the process. The thread's id is the client's own claim, and belongs to the
// client's pid namespace.
ThreadCaller& SocketCaller::thread() {
  if (thread_) return *thread_;
  const pid_t process = channel_.process();
  const std::string task = fmt::format("/proc/{}/task/{}", process, request_.thread);
  const bool is_its_thread = access(task.c_str(), F_OK) == 0;
  return thread_.emplace(is_its_thread ? static_cast<pid_t>(request_.thread) : process, 0, nullptr);
}

}  // namespace cscam::node
