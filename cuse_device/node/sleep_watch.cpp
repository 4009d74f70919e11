#include "node/sleep_watch.hpp"

#include <fcntl.h>
#include <pthread.h>
#include <systemd/sd-bus.h>

#include <array>
#include <chrono>
#include <memory>
#include <optional>

#include "system/log.hpp"
#include "system/wakeup.hpp"

namespace cscam::node {
namespace {

using Clock = std::chrono::steady_clock;

constexpr const char* service = "org.freedesktop.login1";
constexpr const char* object = "/org/freedesktop/login1";
constexpr const char* interface = "org.freedesktop.login1.Manager";

/// For interrupted calls to end, and for busy clients to come by and be held.
constexpr std::chrono::milliseconds settling{200};
/// logind waits 5 s for us by default.
constexpr std::chrono::seconds longest_settling{4};
constexpr std::chrono::milliseconds settling_step{20};
/// In case logind never says that the sleep is over. The clock stands still during one.
constexpr std::chrono::minutes longest_lull{2};

class SleepWatch {
 public:
  explicit SleepWatch(SuspendGuard& lull) : suspend_guard_(lull) {}

  void run(const Wakeup& stopped) {
    sd_bus* opened = nullptr;
    if (sd_bus_open_system(&opened) < 0) return;
    bus_.reset(opened);
    sd_bus_match_signal_async(opened, nullptr, service, object, interface, "PrepareForSleep",
                              handler<&SleepWatch::prepare>, nullptr, this);
    ask_for_delay();
    for (int processed = 0; (processed = sd_bus_process(opened, nullptr)) >= 0;) {
      if (processed > 0) continue;
      std::array watched{
          pollfd{sd_bus_get_fd(opened), static_cast<short>(sd_bus_get_events(opened))},
          stopped.watch()};
      wait_for(watched,
               suspend_guard_.active() ? std::optional{began_ + longest_lull} : std::nullopt);
      if (watched[1].revents) break;
      if (suspend_guard_.active() && Clock::now() >= began_ + longest_lull) wake();
    }
    suspend_guard_.end();
  }

 private:
  template <void (SleepWatch::*member)(sd_bus_message*)>
  static int handler(sd_bus_message* message, void* self, sd_bus_error* /*error*/) {
    (static_cast<SleepWatch*>(self)->*member)(message);
    return 0;
  }

  void ask_for_delay() {
    sd_bus_call_method_async(bus_.get(), nullptr, service, object, interface, "Inhibit",
                             handler<&SleepWatch::take_delay>, this, "ssss", "sleep", "cscam",
                             "Pausing the apps that use the camera", "delay");
  }

  void take_delay(sd_bus_message* reply) {
    int descriptor = -1;
    if (sd_bus_message_read(reply, "h", &descriptor) > 0) {
      delay_ = Descriptor{fcntl(descriptor, F_DUPFD_CLOEXEC, 0)};
    } else {
      log::debug("logind will not wait for the camera before a suspend");
    }
  }

  void prepare(sd_bus_message* signal) {
    int sleeping = 0;
    // The bus checks the sender of a broadcast, but anyone may address a signal to us.
    if (sd_bus_message_get_destination(signal) || sd_bus_message_read(signal, "b", &sleeping) <= 0)
      return;
    if (!sleeping) return wake();
    began_ = Clock::now();
    suspend_guard_.begin();
    std::this_thread::sleep_for(settling);
    while (!suspend_guard_.is_ready() && Clock::now() < began_ + longest_settling)
      std::this_thread::sleep_for(settling_step);
    delay_ = {};
  }

  void wake() {
    suspend_guard_.end();
    ask_for_delay();
  }

  SuspendGuard& suspend_guard_;
  std::unique_ptr<sd_bus, sd_bus* (*)(sd_bus*)> bus_{nullptr, sd_bus_close_unref};
  /// logind waits until this is closed.
  Descriptor delay_;
  Clock::time_point began_;
};

}  // namespace

std::jthread watch_for_sleep(SuspendGuard& lull) {
  return std::jthread{[&lull](const std::stop_token& stop) {
    pthread_setname_np(pthread_self(), "sleep-watch");
    const Wakeup stopped;
    const std::stop_callback on_stop{stop, [&] { stopped.signal(); }};
    SleepWatch{lull}.run(stopped);
  }};
}

}  // namespace cscam::node
