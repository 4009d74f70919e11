#include "node/suspend_guard.hpp"

#include <fcntl.h>
#include <pthread.h>
#include <sys/ptrace.h>
#include <systemd/sd-bus.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <map>
#include <optional>
#include <system_error>
#include <utility>

#include "system/descriptor.hpp"
#include "system/log.hpp"
#include "system/wakeup.hpp"

namespace cscam::node {
namespace {

constexpr std::size_t most_paused_threads = 1024;
/// PTRACE_SEIZE waits for a client that is in exec(), and that client may be waiting for us.
constexpr std::chrono::milliseconds longest_attach{500};

}  // namespace

/// The state that the guard shares with its tracer threads. They are detached, and may outlive it.
struct SuspendGuard::Tracers {
  /// The body of a tracer thread. The kernel resumes a tracee when its tracer exits, so each paused
  /// thread has a tracer of its own.
  void trace(pid_t thread, std::uint64_t suspend) {
    if (ptrace(PTRACE_SEIZE, thread, nullptr, nullptr) != 0 ||
        ptrace(PTRACE_INTERRUPT, thread, nullptr, nullptr) != 0) {
      log::warning("cannot pause thread {} with ptrace, so the suspend may fail: {}", thread,
                   error_text());
    }
    MutexLock lock{mutex};
    if (suspend == suspends_ended) attached[thread] = true;
    changed.notify_all();
    changed.wait(lock.for_waiting(),
                 [&]() CSCAM_REQUIRES(mutex) { return suspend != suspends_ended; });
  }

  Mutex mutex;
  std::condition_variable changed;
  std::uint64_t suspends_ended CSCAM_GUARDED_BY(mutex) = 0;
  /// For each thread that is to be paused, whether its tracer has finished attaching.
  std::map<pid_t, bool> attached CSCAM_GUARDED_BY(mutex);
};

SuspendGuard::Subscription::Subscription(SuspendGuard& suspend_guard, Observer observer)
    : suspend_guard_(suspend_guard) {
  const MutexLock lock{suspend_guard_.observers_mutex_};
  position_ =
      suspend_guard_.observers_.insert(suspend_guard_.observers_.end(), std::move(observer));
}

SuspendGuard::Subscription::~Subscription() {
  const MutexLock lock{suspend_guard_.observers_mutex_};
  suspend_guard_.observers_.erase(position_);
}

SuspendGuard::SuspendGuard() : tracers_(std::make_shared<Tracers>()) {}

void SuspendGuard::begin() {
  active_ = true;
  const MutexLock lock{observers_mutex_};
  for (const Observer& observer : observers_) observer.on_begin();
}

void SuspendGuard::end() {
  if (!active_) return;
  resume_all();
  const MutexLock lock{observers_mutex_};
  for (const Observer& observer : observers_) {
    if (observer.on_end) observer.on_end();
  }
}

bool SuspendGuard::is_ready() {
  const MutexLock lock{observers_mutex_};
  return std::ranges::all_of(observers_, [](const Observer& observer) {
    return !observer.is_ready || observer.is_ready();
  });
}

void SuspendGuard::resume_all() {
  const MutexLock lock{tracers_->mutex};
  active_ = false;
  ++tracers_->suspends_ended;
  tracers_->attached.clear();
  tracers_->changed.notify_all();
}

void SuspendGuard::pause(pid_t thread) {
  const MutexLock lock{tracers_->mutex};
  if (!active_ || thread == 0 || tracers_->attached.size() == most_paused_threads) return;
  if (!tracers_->attached.try_emplace(thread, false).second) return;
  try {
    std::thread{&Tracers::trace, tracers_, thread, tracers_->suspends_ended}.detach();
  } catch (const std::system_error&) {
    tracers_->attached.erase(thread);
  }
}

void SuspendGuard::await_pause(pid_t thread) {
  if (!active_) return;
  MutexLock lock{tracers_->mutex};
  tracers_->changed.wait_for(lock.for_waiting(), longest_attach,
                             [&]() CSCAM_REQUIRES(tracers_->mutex) {
                               const auto found = tracers_->attached.find(thread);
                               return found == tracers_->attached.end() || found->second;
                             });
}

namespace {

using Clock = std::chrono::steady_clock;

constexpr const char* service = "org.freedesktop.login1";
constexpr const char* object = "/org/freedesktop/login1";
constexpr const char* interface = "org.freedesktop.login1.Manager";

/// The time for interrupted calls to return, and for streaming clients to make their next request
/// and be paused.
constexpr std::chrono::milliseconds shortest_preparation{200};
/// logind waits 5 s for us by default.
constexpr std::chrono::seconds longest_preparation{4};
constexpr std::chrono::milliseconds readiness_poll_interval{20};
/// Clients resume after this long even if logind never reports the wake-up. Time spent suspended
/// does not count.
constexpr std::chrono::minutes longest_pause{2};

/// Listens for logind's PrepareForSleep signal. It lives on the sleep-watch thread.
class SleepWatch {
 public:
  explicit SleepWatch(SuspendGuard& suspend_guard) : suspend_guard_(suspend_guard) {}

  void run(const Wakeup& stopped) {
    sd_bus* opened = nullptr;
    if (sd_bus_open_system(&opened) < 0) return;
    bus_.reset(opened);
    sd_bus_match_signal_async(opened, nullptr, service, object, interface, "PrepareForSleep",
                              handler<&SleepWatch::on_prepare_for_sleep>, nullptr, this);
    request_delay_lock();
    for (int processed = 0; (processed = sd_bus_process(opened, nullptr)) >= 0;) {
      if (processed > 0) continue;
      std::array watched{
          pollfd{sd_bus_get_fd(opened), static_cast<short>(sd_bus_get_events(opened))},
          stopped.watch()};
      std::optional<Clock::time_point> deadline;
      if (suspend_guard_.active()) deadline = began_ + longest_pause;
      wait_for(watched, deadline);
      if (watched[1].revents) break;
      if (suspend_guard_.active() && Clock::now() >= began_ + longest_pause) resume();
    }
    suspend_guard_.end();
  }

 private:
  template <void (SleepWatch::*member)(sd_bus_message*)>
  static int handler(sd_bus_message* message, void* self, sd_bus_error* /*error*/) {
    (static_cast<SleepWatch*>(self)->*member)(message);
    return 0;
  }

  void request_delay_lock() {
    sd_bus_call_method_async(bus_.get(), nullptr, service, object, interface, "Inhibit",
                             handler<&SleepWatch::on_delay_lock>, this, "ssss", "sleep", "cscam",
                             "Pausing the apps that use the camera", "delay");
  }

  void on_delay_lock(sd_bus_message* reply) {
    int descriptor = -1;
    if (sd_bus_message_read(reply, "h", &descriptor) > 0) {
      delay_lock_ = Descriptor{fcntl(descriptor, F_DUPFD_CLOEXEC, 0)};
    } else {
      log::debug("logind will not wait for the camera before a suspend");
    }
  }

  void on_prepare_for_sleep(sd_bus_message* signal) {
    int sleeping = 0;
    // The bus checks the sender of a broadcast, but anyone may address a signal to us.
    if (sd_bus_message_get_destination(signal) || sd_bus_message_read(signal, "b", &sleeping) <= 0)
      return;
    if (!sleeping) return resume();
    began_ = Clock::now();
    suspend_guard_.begin();
    std::this_thread::sleep_for(shortest_preparation);
    while (!suspend_guard_.is_ready() && Clock::now() < began_ + longest_preparation)
      std::this_thread::sleep_for(readiness_poll_interval);
    delay_lock_ = {};
  }

  void resume() {
    suspend_guard_.end();
    request_delay_lock();
  }

  SuspendGuard& suspend_guard_;
  std::unique_ptr<sd_bus, sd_bus* (*)(sd_bus*)> bus_{nullptr, sd_bus_close_unref};
  /// logind delays the suspend until this is closed.
  Descriptor delay_lock_;
  Clock::time_point began_;
};

}  // namespace

std::jthread watch_for_sleep(SuspendGuard& suspend_guard) {
  return std::jthread{[&suspend_guard](const std::stop_token& stop) {
    pthread_setname_np(pthread_self(), "sleep-watch");
    const Wakeup stopped;
    const std::stop_callback on_stop{stop, [&] { stopped.signal(); }};
    SleepWatch{suspend_guard}.run(stopped);
  }};
}

}  // namespace cscam::node
