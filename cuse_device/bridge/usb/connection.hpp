#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <thread>

#include "bridge/usb/hub_counters.hpp"
#include "bridge/usb/vhci.hpp"
#include "camera/camera.hpp"

namespace cscam::bridge {

/// One webcam in one port, and the thread that answers the kernel for it. Destroying it unplugs the
/// webcam. It belongs to the thread that made it.
class UsbConnection {
 public:
  struct Ending {
    /// The hub's counter, if the webcam left because of it.
    std::optional<std::uint32_t> counter;
    std::string reason = "the kernel has dropped it";
  };

  /// Keeps both references. The new thread calls `on_end` as it ends.
  UsbConnection(camera::Camera& camera, const UsbOffer& offer, vhci::Attachment attachment,
                CounterLimits limits, std::function<void()> on_end);

  const vhci::Port& port() const { return attachment_.port; }
  /// Empty while it is plugged in.
  std::optional<Ending> ending() const;

 private:
  const vhci::Attachment attachment_;
  /// The connection's thread writes this, and then sets `ended_`.
  Ending ending_;
  std::atomic<bool> ended_{false};
  std::jthread thread_;
};

}  // namespace cscam::bridge
