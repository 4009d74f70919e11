// A process that serves its starter for as long as that lives, whatever program it becomes.
#pragma once

#include <poll.h>

#include <functional>
#include <thread>

#include "system/descriptor.hpp"
#include "system/wakeup.hpp"

namespace cscam::sandbox {

/// A companion's view of its starter.
class ParentLink {
 public:
  ParentLink(Descriptor process, Descriptor line);

  /// Lets the starter go on.
  void tell_ready();
  /// Sends it SIGTERM.
  void terminate() const;
  /// What becomes readable when it has ended. Until this is called, its end kills the companion.
  pollfd await_end();

 private:
  friend class DetachedProcess;

  const Descriptor process_;
  Descriptor line_;
  const Wakeup relieved_;
  std::jthread watch_;
};

/// It is no child of the starter's, is in a session of its own, and keeps only standard error. So
/// the starter's terminal, signals, pipes and wait() are all as they would be without it.
class DetachedProcess {
 public:
  /// Forks, so the process must have one thread. What `work` throws after it is ready is logged.
  explicit DetachedProcess(const std::function<void(ParentLink&)>& work);

  /// Throws std::runtime_error with the message of whatever it threw before it was ready.
  void await_ready();

 private:
  [[noreturn]] static void accompany(int process, int line,
                                     const std::function<void(ParentLink&)>& work);

  Descriptor line_;
};

}  // namespace cscam::sandbox
