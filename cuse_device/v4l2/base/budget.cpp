#include "v4l2/base/budget.hpp"

#include <utility>

namespace cscam::v4l2 {

class Charge {
 public:
  Charge(std::shared_ptr<Budget> budget, std::uint64_t bytes)
      : budget_(std::move(budget)), bytes_(bytes) {
    for (Budget* each = budget_.get(); each; each = each->parent_.get()) each->used_ += bytes_;
  }
  Charge(const Charge&) = delete;
  Charge& operator=(const Charge&) = delete;
  ~Charge() {
    for (Budget* each = budget_.get(); each; each = each->parent_.get()) each->used_ -= bytes_;
  }

 private:
  std::shared_ptr<Budget> budget_;
  std::uint64_t bytes_;
};

ChargeRef Budget::charge(std::uint64_t bytes) {
  for (const Budget* each = this; each; each = each->parent_.get()) {
    if (bytes > each->limit_ - each->used_) return nullptr;
  }
  return std::make_shared<Charge>(shared_from_this(), bytes);
}

}  // namespace cscam::v4l2
