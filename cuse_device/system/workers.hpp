#pragma once

#include <condition_variable>
#include <cstddef>
#include <mutex>
#include <thread>
#include <vector>

namespace cscam {

/// Threads for jobs that may wait. A job never queues behind another until `limit` threads are
/// busy. Threads are made as needed, and all but a few end when they run out of work.
class Workers {
 public:
  /// Belongs to whoever posts it, and must outlive its run.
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

  /// False, with the job not taken, if it needs a thread and the system has none to give.
  bool post(Job& job);

 private:
  void work();

  const std::size_t limit_;
  std::mutex mutex_;
  std::condition_variable posted_;
  Job* first_ = nullptr;
  Job* last_ = nullptr;
  std::size_t queued_ = 0;
  std::size_t idle_ = 0;
  bool stopping_ = false;
  std::vector<std::thread> threads_;
  /// The last thread that ended, which the next one to end joins.
  std::thread ended_;
};

}  // namespace cscam
