#include "node/suspend_guard.hpp"

#include <sys/ptrace.h>

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <map>
#include <system_error>
#include <thread>
#include <utility>

#include "system/descriptor.hpp"
#include "system/log.hpp"

namespace cscam::node {
namespace {

constexpr std::size_t most_held = 1024;
/// Attaching waits for a client that is in exec(), which may be waiting for us.
constexpr std::chrono::milliseconds longest_attach{500};

}  // namespace

/// Shared with the threads that do the holding, which may outlive the lull.
struct SuspendGuard::Pen {
  /// A tracer lets go by ending, so each held thread has its own.
  void keep(pid_t thread, std::uint64_t lull) {
    if (ptrace(PTRACE_SEIZE, thread, nullptr, nullptr) != 0 ||
        ptrace(PTRACE_INTERRUPT, thread, nullptr, nullptr) != 0) {
      log::warning("thread {} may keep the machine awake, since it cannot be held: {}", thread,
                   error_text());
    }
    std::unique_lock lock{mutex};
    if (lull == lulls_ended) attached[thread] = true;
    changed.notify_all();
    changed.wait(lock, [&] { return lull != lulls_ended; });
  }

  std::mutex mutex;
  std::condition_variable changed;
  std::uint64_t lulls_ended = 0;
  std::map<pid_t, bool> attached;
};

SuspendGuard::Subscription::Subscription(SuspendGuard& lull, Observer observer)
    : suspend_guard_(lull) {
  const std::scoped_lock lock{suspend_guard_.observers_mutex_};
  place_ = suspend_guard_.observers_.insert(suspend_guard_.observers_.end(), std::move(observer));
}

SuspendGuard::Subscription::~Subscription() {
  const std::scoped_lock lock{suspend_guard_.observers_mutex_};
  suspend_guard_.observers_.erase(place_);
}

SuspendGuard::SuspendGuard() : pen_(std::make_shared<Pen>()) {}

void SuspendGuard::begin() {
  active_ = true;
  const std::scoped_lock lock{observers_mutex_};
  for (const Observer& observer : observers_) observer.on_begin();
}

void SuspendGuard::end() {
  if (!active_) return;
  release();
  const std::scoped_lock lock{observers_mutex_};
  for (const Observer& observer : observers_) {
    if (observer.on_end) observer.on_end();
  }
}

bool SuspendGuard::is_ready() {
  const std::scoped_lock lock{observers_mutex_};
  return std::ranges::all_of(observers_, [](const Observer& observer) {
    return !observer.is_ready || observer.is_ready();
  });
}

void SuspendGuard::release() {
  const std::scoped_lock lock{pen_->mutex};
  active_ = false;
  ++pen_->lulls_ended;
  pen_->attached.clear();
  pen_->changed.notify_all();
}

void SuspendGuard::hold(pid_t thread) {
  const std::scoped_lock lock{pen_->mutex};
  if (!active_ || thread == 0 || pen_->attached.size() == most_held) return;
  if (!pen_->attached.try_emplace(thread, false).second) return;
  try {
    std::thread{&Pen::keep, pen_, thread, pen_->lulls_ended}.detach();
  } catch (const std::system_error&) {
    pen_->attached.erase(thread);
  }
}

void SuspendGuard::await_hold(pid_t thread) {
  if (!active_) return;
  std::unique_lock lock{pen_->mutex};
  pen_->changed.wait_for(lock, longest_attach, [&] {
    const auto found = pen_->attached.find(thread);
    return found == pen_->attached.end() || found->second;
  });
}

}  // namespace cscam::node
