// Keeps each webcam attached to a port of vhci-hcd.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <list>
#include <map>
#include <optional>
#include <span>
#include <stop_token>
#include <string>
#include <thread>
#include <vector>

#include "bridge/usb/hub_counters.hpp"
#include "bridge/usb/vhci.hpp"
#include "camera/camera.hpp"
#include "system/backoff.hpp"

namespace cscam::bridge {

/// One webcam in one port, and the thread that answers the kernel for it. Destroying it unplugs the
/// webcam. UsbPorts owns it, and calls its methods only on the thread of `Usb`.
class UsbConnection {
 public:
  /// Why a webcam was unplugged without being told to.
  struct Disconnect {
    /// The hub's counter, if the webcam unplugged itself because that had passed a limit.
    std::optional<std::uint32_t> counter;
    std::string reason = "the kernel has dropped it";
  };

  /// `camera` and `caps` must outlive this object. The new thread calls `on_end` as it ends.
  UsbConnection(camera::Camera& camera, const UsbWebcamCaps& caps, vhci::Attachment attachment,
                CounterLimits limits, std::function<void()> on_end);

  const vhci::Port& port() const { return attachment_.port; }
  /// Returns nothing while the webcam is plugged in.
  std::optional<Disconnect> why_disconnected() const;

 private:
  const vhci::Attachment attachment_;
  /// The connection's thread writes this, and then sets `ended_`.
  Disconnect disconnect_;
  std::atomic<bool> ended_{false};
  std::jthread thread_;
};

/// Puts each webcam into a port, and into another when the kernel drops it or its hub's counter
/// nears its limit. The thread of `Usb` owns it, and no other thread uses it.
class UsbPorts {
 public:
  using Clock = camera::Clock;

  /// `camera` and `all_caps` must outlive this object. `wake` is called, on any thread, when a
  /// connection ends.
  UsbPorts(camera::Camera& camera, std::span<const UsbWebcamCaps> all_caps,
           std::function<void()> wake);

  /// Plugs in each webcam whose next attempt is due. If it returns a time, call it again by then.
  std::optional<Clock::time_point> keep_plugged(const std::stop_token& stop);
  /// Returns when the kernel has removed the webcams, or after a few seconds.
  void unplug_all();

  /// The sysfs folders of the webcams that are in a port.
  std::vector<std::string> devices() const;

 private:
  struct Webcam {
    explicit Webcam(const UsbWebcamCaps& its_caps) : caps(its_caps) {}

    const UsbWebcamCaps& caps;
    std::optional<UsbConnection> connection;
    /// When it was last plugged in. If its first attempt fails, the next one follows a suspend.
    std::optional<Clock::time_point> plugged_at;
    /// When to try next to plug it in, and the delay before that, which doubles on each failure.
    std::optional<Clock::time_point> due = Clock::time_point{};
    Backoff backoff{{.first = std::chrono::seconds{1},
                     .longest = std::chrono::seconds{30},
                     .long_run = std::chrono::seconds{30}}};
    /// The error that was logged last, so that it is not repeated.
    std::string last_error;
  };

  void handle_disconnect(Webcam& webcam, const UsbConnection::Disconnect& disconnect);
  void try_to_plug(Webcam& webcam, const std::stop_token& stop);
  /// Throws std::exception.
  void attach(Webcam& webcam);
  HubCounters::Choice choose_ports();
  /// Unplugs each connected webcam for which `chosen` is true, and makes its next attempt due now.
  void unplug(const std::function<bool(const Webcam&)>& chosen);

  camera::Camera& camera_;
  const std::function<void()> wake_;
  HubCounters counters_;
  /// For each port number, until when the kernel may still send transfers for its last webcam.
  std::map<unsigned, Clock::time_point> unsafe_until_;
  std::list<Webcam> webcams_;
};

}  // namespace cscam::bridge
