#include "feed/decode/silence_timer.hpp"

#include <pthread.h>

#include <algorithm>
#include <condition_variable>
#include <cstdlib>
#include <utility>

#include "feed/decode/absence.hpp"
#include "system/log.hpp"
#include "system/mutex.hpp"
#include "system/source_options.hpp"

namespace cscam::feed {
namespace {

using Clock = std::chrono::steady_clock;
using std::chrono::milliseconds;

constexpr milliseconds tick{100};
/// A longer tick means that the process was stopped, as by Ctrl-Z, which is not the source's fault.
constexpr milliseconds longest_tick{500};
/// FFmpeg asks whether to give up at least ten times in this time, wherever it can be interrupted.
constexpr milliseconds time_to_notice{1000};

std::chrono::nanoseconds cpu_time(clockid_t clock) {
  timespec time{};
  clock_gettime(clock, &time);
  return std::chrono::seconds{time.tv_sec} + std::chrono::nanoseconds{time.tv_nsec};
}

}  // namespace

SilenceTimer::SilenceTimer(std::string message) : message_(std::move(message)) {
  clockid_t owner_clock = CLOCK_PROCESS_CPUTIME_ID;
  pthread_getcpuclockid(pthread_self(), &owner_clock);
  thread_ =
      std::jthread{[this, owner_clock](const std::stop_token& stop) { count(stop, owner_clock); }};
}

void SilenceTimer::count(const std::stop_token& stop, clockid_t owner_clock) {
  // The mutex guards nothing. The condition variable needs one, to sleep until a stop request.
  Mutex mutex;
  MutexLock lock{mutex};
  std::condition_variable_any stopped;
  milliseconds overdue{0};
  while (!stop.stop_requested()) {
    const Clock::time_point start = Clock::now();
    const std::chrono::nanoseconds cpu_before = cpu_time(owner_clock);
    const bool was_waiting = waiting_;
    stopped.wait_for(lock.for_waiting(), stop, tick, [] { return false; });
    const milliseconds passed =
        std::min(std::chrono::round<milliseconds>(Clock::now() - start), longest_tick);
    const bool waited = was_waiting && waiting_;
    if (waited) silent_milliseconds_ += passed.count();

    // An owner that uses the CPU is decoding a large picture, and will look at the timer
    // afterwards.
    const bool asleep = cpu_time(owner_clock) - cpu_before < tick / 20;
    overdue = waited && asleep && expired() ? overdue + passed : milliseconds{0};
    if (overdue >= time_to_notice) {
      log::info("{}", message_);
      std::_Exit(absence_status());
    }
  }
}

}  // namespace cscam::feed
