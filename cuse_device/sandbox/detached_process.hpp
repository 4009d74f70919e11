// Runs the daemon of `cscam run` in the background, for as long as the user's command lives.
#pragma once

#include <poll.h>

#include <functional>
#include <thread>

#include "system/descriptor.hpp"
#include "system/wakeup.hpp"

namespace cscam::sandbox {

/// The detached process's connection to the process that started it, called its parent here. The
/// parent goes on to exec the user's command. Only the detached process's main thread calls this
/// class; a thread of its own watches for the parent's exit.
class ParentLink {
 public:
  ParentLink(Descriptor pidfd, Descriptor ready_pipe);

  /// Lets the parent return from DetachedProcess::await_ready().
  void notify_ready();
  /// Sends SIGTERM to the parent.
  void terminate() const;
  /// Returns a pollfd that becomes readable when the parent exits. Until this is called, the
  /// parent's exit ends this process at once, without any cleanup.
  pollfd take_over_exit_watch();

 private:
  friend class DetachedProcess;

  const Descriptor pidfd_;
  Descriptor ready_pipe_;
  const Wakeup stop_watching_;
  std::jthread watcher_;
};

/// A process that is started with a double fork, has a session of its own, and keeps only standard
/// error. So it does not affect the parent's terminal, signals, pipes or wait(). `cscam run` owns
/// one of these objects for each camera, on its only thread.
class DetachedProcess {
 public:
  /// Runs `work` in the new process. It forks, so the caller must have only one thread. An
  /// exception that `work` throws after notify_ready() is logged.
  explicit DetachedProcess(const std::function<void(ParentLink&)>& work);

  /// Waits until `work` calls notify_ready(). If `work` throws before that, this throws
  /// std::runtime_error with the same message.
  void await_ready();

 private:
  [[noreturn]] static void run_detached(int pidfd, int ready_pipe,
                                        const std::function<void(ParentLink&)>& work);

  Descriptor ready_pipe_;
};

}  // namespace cscam::sandbox
