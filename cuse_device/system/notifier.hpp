#pragma once

#include <condition_variable>
#include <cstdint>
#include <stop_token>

#include "system/mutex.hpp"

namespace cscam {

/// Wakes threads that wait for state which other locks guard, like a wait queue in the kernel. A
/// waiter reads the epoch, checks the state, and then waits for a later epoch, so it misses no
/// change. Any thread may use it with any lock held, because it takes no lock but its own.
class Notifier {
 public:
  enum class Epoch : std::uint64_t {};

  Epoch epoch() const;
  void notify();

  /// Waits until the epoch is later than `seen`. Returns false if a stop was requested.
  bool wait(Epoch seen, const std::stop_token& stop);

 private:
  mutable Mutex mutex_;
  std::condition_variable changed_;
  std::uint64_t epoch_ CSCAM_GUARDED_BY(mutex_) = 0;
};

}  // namespace cscam
