#pragma once

#include <functional>
#include <list>
#include <map>
#include <optional>
#include <span>
#include <stop_token>
#include <string>
#include <vector>

#include "bridge/usb/connection.hpp"
#include "bridge/usb/hub_counters.hpp"

namespace cscam::bridge {

/// Puts each webcam into a port, and into another when the kernel drops it or its hub's counter
/// runs out. It belongs to the thread of `Usb`.
class UsbPorts {
 public:
  using Clock = camera::Clock;

  /// Keeps the camera and the offers. `wake` is called, on any thread, when a connection ends.
  UsbPorts(camera::Camera& camera, std::span<const UsbOffer> offers, std::function<void()> wake);

  /// Plugs in those that are due. Returns a time, if it is to be called again by then.
  std::optional<Clock::time_point> keep_plugged(const std::stop_token& stop);
  /// Returns when the kernel has removed them, or after a few seconds.
  void unplug_all();

  /// The sysfs folders of the webcams that are in a port.
  std::vector<std::string> devices() const;

 private:
  struct Webcam {
    explicit Webcam(const UsbOffer& its_offer) : offer(its_offer) {}

    const UsbOffer& offer;
    std::optional<UsbConnection> connection;
    /// When it last went into a port. One that never has is not tried again until the next resume.
    std::optional<Clock::time_point> plugged_at;
    /// The next try, and the wait before the last one.
    std::optional<Clock::time_point> due = Clock::time_point{};
    Clock::duration delay{};
    /// The failure last logged.
    std::string trouble;
  };

  void handle_ending(Webcam& webcam, const UsbConnection::Ending& ending);
  void try_to_plug(Webcam& webcam, const std::stop_token& stop);
  /// Throws std::exception.
  void attach(Webcam& webcam);
  HubCounters::Choice choose_ports();
  /// Unplugs those that are connected and `chosen`, and makes them due at once.
  void unplug(const std::function<bool(const Webcam&)>& chosen);
  static void retry_later(Webcam& webcam);

  camera::Camera& camera_;
  const std::function<void()> wake_;
  HubCounters counters_;
  /// By number: until when a port may still have transfers for a webcam that has left it.
  std::map<unsigned, Clock::time_point> unsafe_until_;
  std::list<Webcam> webcams_;
};

}  // namespace cscam::bridge
