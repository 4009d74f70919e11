#include "system/notifier.hpp"

namespace cscam {

Notifier::Epoch Notifier::epoch() const {
  const MutexLock lock{mutex_};
  return Epoch{epoch_};
}

void Notifier::notify() {
  {
    const MutexLock lock{mutex_};
    ++epoch_;
  }
  changed_.notify_all();
}

bool Notifier::wait(Epoch seen, const std::stop_token& stop) {
  const std::stop_callback on_stop{stop, [this] { notify(); }};
  MutexLock lock{mutex_};
  while (Epoch{epoch_} == seen) changed_.wait(lock.for_waiting());
  return !stop.stop_requested();
}

}  // namespace cscam
