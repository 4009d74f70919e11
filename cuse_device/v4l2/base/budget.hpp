// Accounts for the memory that clients make the daemon spend.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory>

namespace cscam::v4l2 {

/// Bytes taken from a budget. They return to it when the last reference is dropped, on any thread.
class Charge;
using ChargeRef = std::shared_ptr<const Charge>;

/// A limit in bytes, which may be part of a larger one. The device has a budget, and each client
/// has one within it. Every Charge keeps its budget alive.
class Budget : public std::enable_shared_from_this<Budget> {
 public:
  explicit Budget(std::uint64_t limit, std::shared_ptr<Budget> parent = nullptr)
      : limit_(limit), parent_(std::move(parent)) {}

  /// Returns null if less than that is left. The caller holds the device's mutex.
  ChargeRef charge(std::uint64_t bytes);

  std::uint64_t used() const { return used_; }

 private:
  friend class Charge;

  const std::uint64_t limit_;
  const std::shared_ptr<Budget> parent_;
  std::atomic<std::uint64_t> used_{0};
};

}  // namespace cscam::v4l2
