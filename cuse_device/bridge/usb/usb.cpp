#include "bridge/usb/usb.hpp"

#include <pthread.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <utility>

#include "bridge/usb/ports.hpp"
#include "system/log.hpp"

namespace cscam::bridge {
namespace {

using camera::Clock;

/// This must fit within the 5 s that logind waits for us before a suspend.
constexpr std::chrono::milliseconds unplug_timeout{3500};
constexpr std::chrono::seconds plug_timeout{20};

}  // namespace

Usb::Usb(camera::Camera& camera, std::vector<UsbWebcamCaps> all_caps)
    : all_caps_(std::move(all_caps)) {
  if (all_caps_.empty()) return;
  thread_ = std::jthread{[this, &camera](const std::stop_token& stop) { supervise(camera, stop); }};
}

void Usb::plug() {
  const MutexLock lock{mutex_};
  wanted_ = true;
  wakeup_.signal();
}

void Usb::unplug() {
  MutexLock lock{mutex_};
  wanted_ = false;
  wakeup_.signal();
  applied_.wait_for(lock.for_waiting(), unplug_timeout,
                    [this]() CSCAM_REQUIRES(mutex_) { return plugged_ == false; });
}

void Usb::supervise(camera::Camera& camera, const std::stop_token& stop) {
  pthread_setname_np(pthread_self(), "usb-ports");
  const auto wake = [this] { wakeup_.signal(); };
  const std::stop_callback on_stop{stop, wake};
  UsbPorts ports{camera, all_caps_, wake};
  std::array watched{wakeup_.watch()};
  for (wakeup_.clear(); !stop.stop_requested(); wakeup_.clear()) {
    MutexLock lock{mutex_};
    const bool wanted = wanted_;
    if (wanted != plugged_) plugged_.reset();
    lock.unlock();
    std::optional<Clock::time_point> next;
    if (wanted) {
      next = ports.keep_plugged(stop);
    } else {
      ports.unplug_all();
    }
    lock.lock();
    plugged_ = wanted;
    devices_ = ports.devices();
    lock.unlock();
    applied_.notify_all();
    wait_for(watched, next);
  }
}

std::vector<std::string> Usb::await_nodes() {
  if (all_caps_.empty()) return {};
  const Clock::time_point deadline = Clock::now() + plug_timeout;
  // A webcam may move to another port meanwhile.
  std::vector<std::optional<std::string>> found;
  vhci::await(
      [&] {
        MutexLock lock{mutex_};
        while (plugged_ != wanted_) applied_.wait(lock.for_waiting());
        const std::vector<std::string> devices = devices_;
        lock.unlock();
        found.resize(devices.size());
        std::ranges::transform(devices, found.begin(), vhci::node_of);
        return std::ranges::count(found, std::optional<std::string>{}) == 0;
      },
      deadline);
  std::vector<std::string> nodes;
  for (const std::optional<std::string>& node : found) {
    std::error_code ignored;
    if (!node) {
      log::warning(
          "usb: the kernel made no node for a webcam; `dmesg` may say why, or USBGuard may block "
          "it");
    } else if (std::filesystem::is_symlink(*node, ignored)) {
      log::warning(
          "usb: the kernel chose {} for a webcam, but a cscam camera already has that path; give "
          "that camera a higher --device",
          *node);
    } else {
      nodes.push_back(*node);
    }
  }
  return nodes;
}

}  // namespace cscam::bridge
