#include "bridge/pipewire/pipewire.hpp"

#include <pthread.h>

#include <array>
#include <atomic>
#include <future>
#include <stop_token>
#include <thread>
#include <utility>

#include "bridge/pipewire/connection.hpp"
#include "bridge/pipewire/stream.hpp"
#include "system/log.hpp"
#include "system/wakeup.hpp"

namespace cscam::bridge {
namespace {

class PipeWireBridge final : public PipeWire {
 public:
  PipeWireBridge(camera::Camera& camera, PipeWireCaps caps)
      : camera_(camera), caps_(std::move(caps)) {
    std::future<std::string> failure = start_failure_.get_future();
    thread_ = std::jthread{[this](const std::stop_token& stop) { run(stop); }};
    if (const std::string text = failure.get(); !text.empty())
      throw std::runtime_error{"--pipewire: " + text};
  }

  void set_plugged(bool plugged) override {
    plugged_ = plugged;
    wakeup_.signal();
  }

 private:
  static constexpr std::chrono::seconds reconnect_after{1};
  static constexpr std::chrono::seconds answer_timeout{10};

  void run(const std::stop_token& stop) {
    pthread_setname_np(pthread_self(), "pipewire");
    const std::stop_callback on_stop{stop, [this] { wakeup_.signal(); }};
    while (!stop.stop_requested()) {
      std::optional<camera::Clock::time_point> retry_at;
      try {
        if (plugged_) publish(stop);
      } catch (const std::exception& error) {
        if (!started_) return start_failure_.set_value(error.what());
        if (!std::exchange(lost_, true)) log::warning("pipewire: {}; still trying", error.what());
        retry_at = camera::Clock::now() + reconnect_after;
      }
      wakeup_.clear();
      std::array watched{wakeup_.watch()};
      if (!stop.stop_requested() && (retry_at || !plugged_)) wait_for(watched, retry_at);
    }
  }

  /// Keeps the node until it is stopped or unplugged. Throws std::exception on any failure.
  void publish(const std::stop_token& stop) {
    pipewire::Connection connection;
    pipewire::Stream stream{connection, camera_, caps_, [this] { wakeup_.signal(); }};
    std::optional listed_by = camera::Clock::now() + answer_timeout;
    std::array watched{wakeup_.watch(), connection.watch()};
    while (!stop.stop_requested() && plugged_) {
      wait_for(watched, listed_by);
      if (watched[0].revents) wakeup_.clear();
      if (watched[1].revents) connection.dispatch();
      stream.advance();
      if (!listed_by) continue;
      if (stream.is_listed()) {
        listed_by.reset();
        on_listed();
      } else if (camera::Clock::now() >= *listed_by) {
        throw std::runtime_error{"PipeWire does not answer"};
      }
    }
  }

  void on_listed() {
    if (std::exchange(lost_, false)) log::info("pipewire: the camera is back");
    if (!std::exchange(started_, true)) start_failure_.set_value({});
  }

  camera::Camera& camera_;
  const PipeWireCaps caps_;
  const Wakeup wakeup_;
  std::atomic<bool> plugged_ = true;
  /// Why the first attempt failed, or an empty text. The constructor waits for it.
  std::promise<std::string> start_failure_;
  // Only the thread uses these two.
  bool started_ = false;
  bool lost_ = false;
  std::jthread thread_;
};

}  // namespace

std::unique_ptr<PipeWire> publish_in_pipewire(camera::Camera& camera, PipeWireCaps caps) {
  return std::make_unique<PipeWireBridge>(camera, std::move(caps));
}

std::optional<PipeWireProblem> find_pipewire_problem() {
  try {
    const pipewire::Connection connection;
    return std::nullopt;
  } catch (const pipewire::Unreachable& error) {
    return error.problem();
  }
}

}  // namespace cscam::bridge
