#pragma once

#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <stop_token>

namespace cscam {

/// Wakes threads that wait for state which other locks guard. A waiter notes the epoch, looks at
/// the state, and then waits for a later epoch, so no change is missed. Its own lock is a leaf.
class Notifier {
 public:
  enum class Epoch : std::uint64_t {};

  Epoch epoch() const;
  void notify();

  /// False if a stop was requested first.
  bool wait(Epoch seen, const std::stop_token& stop);

 private:
  mutable std::mutex mutex_;
  std::condition_variable changed_;
  std::uint64_t epoch_ = 0;
};

}  // namespace cscam
