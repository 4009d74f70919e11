#pragma once

#include <condition_variable>
#include <cstddef>
#include <thread>
#include <vector>

#include "system/mutex.hpp"

namespace cscam {

/// A thread pool for independent jobs that may block, such as a DQBUF. Each job gets a thread at
/// once, until `limit` threads are busy. Threads start as needed, and all but a few end when they
/// run out of work. Nodes and the V4L2 device each own their pools. Any thread may post a job.
///
/// To split one frame over several cores, use pixel::SliceThreads instead. It has a fixed number of
/// threads and makes its caller wait, so a job that blocked there would hold up all the others.
class Workers {
 public:
  /// Whoever posts a job owns it, and must keep it alive until it has run.
  class Job {
   public:
    virtual ~Job() = default;
    virtual void run() noexcept = 0;

   private:
    friend class Workers;
    Job* next_ = nullptr;
  };

  explicit Workers(std::size_t limit) : limit_(limit) {}
  /// Waits for every job.
  ~Workers();

  /// Returns false, and does not queue the job, if it needs a new thread and none can be started.
  bool post(Job& job) CSCAM_EXCLUDES(mutex_);

 private:
  void work() CSCAM_EXCLUDES(mutex_);

  const std::size_t limit_;
  Mutex mutex_;
  std::condition_variable posted_;
  Job* first_ CSCAM_GUARDED_BY(mutex_) = nullptr;
  Job* last_ CSCAM_GUARDED_BY(mutex_) = nullptr;
  std::size_t queued_ CSCAM_GUARDED_BY(mutex_) = 0;
  std::size_t idle_ CSCAM_GUARDED_BY(mutex_) = 0;
  bool stopping_ CSCAM_GUARDED_BY(mutex_) = false;
  std::vector<std::thread> threads_ CSCAM_GUARDED_BY(mutex_);
  /// A thread cannot join itself, so each one that ends is left here for the next one to join.
  std::thread ended_ CSCAM_GUARDED_BY(mutex_);
};

}  // namespace cscam
