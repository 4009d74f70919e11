// Emulates a UVC webcam at the device's end of a USB/IP connection.
#pragma once

#include <sys/uio.h>

#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "bridge/usb/hub_counters.hpp"
#include "bridge/usb/requests.hpp"
#include "camera/camera.hpp"
#include "system/descriptor.hpp"

namespace cscam::bridge {

/// Turns the host's USB/IP commands into answers. While it streams, it is an ordinary reader of the
/// camera. It does no I/O itself, so tests can drive it without a socket. serve_usb() owns it, and
/// uses it on one thread.
class UsbWebcam {
 public:
  /// How the webcam reaches the host and its own thread.
  struct Link {
    UsbSpeed speed;
    /// Sends all of the data to the host, or throws.
    std::function<void(std::span<iovec>)> send;
    /// Any thread may call this, to ask the webcam's thread to call advance().
    std::function<void()> wake;
  };

  /// `camera` and `caps` must outlive this object.
  UsbWebcam(camera::Camera& camera, const UsbWebcamCaps& caps, Link link);

  /// Takes bytes from the host, which need not be whole commands. Throws usbip::ProtocolError.
  void receive(usbip::Bytes bytes);
  /// Fills as many of the pending video transfers as it has data for. If it returns a time, call it
  /// again by then.
  std::optional<camera::Clock::time_point> advance(camera::Clock::time_point now);

  /// The hub's count of transfers, which is the number of the last one that we received.
  std::optional<std::uint32_t> hub_counter() const;
  bool is_streaming() const { return reader_ != nullptr; }

 private:
  /// How many transfers uvcvideo keeps in flight. Some vendors' kernels have fewer.
  static constexpr std::size_t usual_transfers = 5;
  static constexpr std::size_t most_pending = 64;

  /// The frame that is being sent. `sent` counts the bytes of its header too.
  struct Payload {
    camera::FrameRef frame;
    std::array<std::uint8_t, uvc::payload_header_size> header;
    std::size_t sent = 0;
  };

  void handle_control(const usbip::Submit& submit);
  void queue_video_transfer(const usbip::Submit& submit);
  void cancel(const usbip::Unlink& unlink);
  void reply(usbip::Header header, usbip::Bytes data = {}) const;
  bool start_stream();
  void stop_stream();
  bool host_has_caught_up(camera::Clock::time_point now);
  bool has_payload(camera::Clock::time_point now);
  /// Returns true if the payload has now been sent completely.
  bool send_payload();

  camera::Camera& camera_;
  const UsbWebcamCaps& caps_;
  const Link link_;
  usbip::Parser parser_;
  uvc::ControlEndpoint control_endpoint_;
  /// The video transfers that have no answer yet, oldest first.
  std::vector<usbip::Submit> pending_;
  /// The host has caught up when this many are pending. We wait for that until `give_up_at_`.
  std::size_t host_transfers_ = usual_transfers;
  std::optional<camera::Clock::time_point> give_up_at_;
  std::unique_ptr<camera::Reader> reader_;
  std::size_t largest_payload_ = 0;
  std::optional<Payload> payload_;
  bool odd_frame_ = false;
};

/// Runs a UsbWebcam on a stream socket until either side shuts the socket down, or the hub's
/// counter passes a limit. In the second case it returns the counter. Throws std::exception.
std::optional<std::uint32_t> serve_usb(const Descriptor& socket, camera::Camera& camera,
                                       const UsbWebcamCaps& caps, UsbSpeed speed,
                                       const CounterLimits& limits);

}  // namespace cscam::bridge
