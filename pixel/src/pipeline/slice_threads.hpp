// A few threads that share the parts of one frame with the caller, and sleep between frames.
#pragma once

#include <condition_variable>
#include <cstddef>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace cscam::pixel {

class SliceThreads {
 public:
  /// Member 0 is the caller of `run`.
  using Work = std::function<void(std::size_t member, std::size_t part)>;

  /// It makes do with fewer members if the system has no threads to give.
  SliceThreads(std::size_t members, Work work);
  ~SliceThreads();

  /// Returns when every part is done. Parts go to whoever is free, so a member that is slow to
  /// wake holds nothing up.
  void run(std::size_t parts);

 private:
  void help(std::size_t member);
  void take_parts(std::size_t member, std::unique_lock<std::mutex>& lock);

  Work work_;
  std::mutex mutex_;
  std::condition_variable begun_;
  std::condition_variable finished_;
  // Guarded by the mutex.
  std::size_t parts_ = 0;
  std::size_t taken_ = 0;
  std::size_t done_ = 0;
  bool stopping_ = false;
  std::vector<std::thread> helpers_;
};

}  // namespace cscam::pixel
