#include "bridge/usb.hpp"

#include <pthread.h>
#include <sys/socket.h>

#include <filesystem>
#include <utility>

#include "bridge/usb_webcam.hpp"
#include "system/log.hpp"

namespace cscam::bridge {
namespace {

using camera::Clock;

/// Within the 5 s that logind waits for us before a suspend.
constexpr std::chrono::seconds longest_unplugging{3};
constexpr std::chrono::seconds longest_plugging{20};

}  // namespace

Usb::Usb(camera::Camera& camera, std::vector<UsbOffer> offers)
    : camera_(camera), offers_(std::move(offers)) {}

Usb::~Usb() {
  unplug();
}

void Usb::plug() {
  const std::scoped_lock lock{mutex_};
  if (!plugged_.empty()) return;
  for (const UsbOffer& offer : offers_) {
    try {
      Plugged& webcam = plugged_.emplace_back(Plugged{vhci::attach()});
      webcam.thread = std::jthread{[this, &webcam, &offer](const std::stop_token& stop) {
        serve(webcam.port, offer, stop);
      }};
    } catch (const std::exception& error) {
      return log::warning("usb: \"{}\" is not plugged in: {}", offer.name, error.what());
    }
  }
}

void Usb::serve(const vhci::Port& port, const UsbOffer& offer, const std::stop_token& stop) {
  pthread_setname_np(pthread_self(), "usb");
  const auto pull = [&] { shutdown(port.socket.get(), SHUT_RDWR); };
  const std::stop_callback on_stop{stop, pull};
  try {
    serve_usb(port.socket, camera_, offer, port.speed);
    if (!stop.stop_requested()) log::warning("usb: \"{}\" was unplugged from outside", offer.name);
  } catch (const std::exception& error) {
    log::warning("usb: \"{}\" is unplugged: {}", offer.name, error.what());
  }
  pull();
}

void Usb::unplug() {
  const std::scoped_lock lock{mutex_};
  const Clock::time_point deadline = Clock::now() + longest_unplugging;
  for (Plugged& webcam : plugged_) webcam.thread = {};
  for (const Plugged& webcam : plugged_) vhci::await_free(webcam.port.number, deadline);
  plugged_.clear();
}

std::vector<std::string> Usb::await_nodes() {
  const std::scoped_lock lock{mutex_};
  const Clock::time_point deadline = Clock::now() + longest_plugging;
  std::vector<std::string> nodes;
  for (const Plugged& webcam : plugged_) {
    const std::optional<std::string> node = vhci::await_node(webcam.port.number, deadline);
    std::error_code missing;
    if (!node) {
      log::warning(
          "usb: the kernel made no node for a webcam; `dmesg` may say why, or USBGuard may block "
          "it");
    } else if (std::filesystem::is_symlink(*node, missing)) {
      log::warning(
          "usb: the kernel chose {}, which a cscam has already: give that a higher --device",
          *node);
    } else {
      nodes.push_back(*node);
    }
  }
  return nodes;
}

}  // namespace cscam::bridge
