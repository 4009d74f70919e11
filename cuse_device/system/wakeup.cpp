#include "system/wakeup.hpp"

#include <sys/eventfd.h>

#include <algorithm>
#include <cstdint>
#include <limits>

namespace cscam {

void wait_for(std::span<pollfd> watched,
              std::optional<std::chrono::steady_clock::time_point> deadline) {
  std::int64_t timeout = -1;
  if (deadline) {
    const auto left = *deadline - std::chrono::steady_clock::now();
    timeout = std::clamp<std::int64_t>(std::chrono::ceil<std::chrono::milliseconds>(left).count(),
                                       0, std::numeric_limits<int>::max());
  }
  for (pollfd& entry : watched) entry.revents = 0;
  poll(watched.data(), watched.size(), static_cast<int>(timeout));
}

Wakeup::Wakeup() : event_(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {
  if (!event_) throw_errno("cannot make an eventfd");
}

void Wakeup::signal() const {
  eventfd_write(event_.get(), 1);
}

void Wakeup::clear() const {
  eventfd_t count = 0;
  eventfd_read(event_.get(), &count);
}

}  // namespace cscam
