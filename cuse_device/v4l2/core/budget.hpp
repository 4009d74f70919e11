// Accounts for the memory that clients make the daemon spend.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory>

namespace cscam::v4l2 {

/// Bytes taken from a budget, which return to it when the last reference ends, on any thread.
class Charge;
using ChargeRef = std::shared_ptr<const Charge>;

/// A limit in bytes, which may itself be part of a larger one.
class Budget : public std::enable_shared_from_this<Budget> {
 public:
  explicit Budget(std::uint64_t limit, std::shared_ptr<Budget> parent = nullptr)
      : limit_(limit), parent_(std::move(parent)) {}

  /// Null if that much is not left. For one thread at a time.
  ChargeRef charge(std::uint64_t bytes);

  std::uint64_t used() const { return used_; }

 private:
  friend class Charge;

  const std::uint64_t limit_;
  const std::shared_ptr<Budget> parent_;
  std::atomic<std::uint64_t> used_{0};
};

}  // namespace cscam::v4l2
