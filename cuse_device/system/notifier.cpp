#include "system/notifier.hpp"

namespace cscam {

Notifier::Epoch Notifier::epoch() const {
  const std::scoped_lock lock{mutex_};
  return Epoch{epoch_};
}

void Notifier::notify() {
  {
    const std::scoped_lock lock{mutex_};
    ++epoch_;
  }
  changed_.notify_all();
}

bool Notifier::wait(Epoch seen, const std::stop_token& stop) {
  const std::stop_callback on_stop{stop, [this] { notify(); }};
  std::unique_lock lock{mutex_};
  changed_.wait(lock, [&] { return Epoch{epoch_} != seen; });
  return !stop.stop_requested();
}

}  // namespace cscam
