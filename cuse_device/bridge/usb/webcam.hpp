// A USB webcam at the device's end of a USB/IP connection: an ordinary reader of the camera.
#pragma once

#include <sys/uio.h>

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

/// For one thread.
class UsbWebcam {
 public:
  struct Link {
    UsbSpeed speed;
    /// Takes all of the pieces, or throws.
    std::function<void(std::span<iovec>)> send;
    /// Asks for `advance`, from any thread.
    std::function<void()> wake;
  };

  /// Keeps both references.
  UsbWebcam(camera::Camera& camera, const UsbOffer& offer, Link link);

  /// The host's bytes, cut anywhere. Throws usbip::ProtocolError.
  void receive(usbip::Bytes bytes);
  /// Answers as many of the host's transfers as there is picture for. Returns a time, if it is to
  /// be called again by then.
  std::optional<camera::Clock::time_point> advance(camera::Clock::time_point now);

  /// The hub's count of transfers, as of the last one that came.
  std::optional<std::uint32_t> hub_counter() const;
  bool is_streaming() const { return reader_ != nullptr; }

 private:
  /// How many transfers uvcvideo has under way. Some vendors' kernels have fewer.
  static constexpr std::size_t usual_transfers = 5;
  static constexpr std::size_t most_waiting = 64;

  /// A frame on its way, with the header before it.
  struct Payload {
    camera::FrameRef frame;
    std::array<std::uint8_t, uvc::payload_header_size> header;
    std::size_t sent = 0;
  };

  void control(const usbip::Submit& submit);
  void queue(const usbip::Submit& submit);
  void cancel(const usbip::Unlink& unlink);
  void reply(usbip::Header header, usbip::Bytes data = {}) const;
  bool start_stream();
  void stop_stream();
  bool host_has_caught_up(camera::Clock::time_point now);
  bool has_payload(camera::Clock::time_point now);
  bool send_payload();

  camera::Camera& camera_;
  const UsbOffer& offer_;
  const Link link_;
  usbip::Parser parser_;
  uvc::Requests requests_;
  /// The video transfers that have no answer yet, oldest first.
  std::vector<usbip::Submit> waiting_;
  /// How many of them mean that the host has caught up, and when we stop waiting for that.
  std::size_t all_transfers_ = usual_transfers;
  std::optional<camera::Clock::time_point> give_up_at_;
  std::unique_ptr<camera::Reader> reader_;
  std::size_t largest_payload_ = 0;
  std::optional<Payload> payload_;
  bool odd_frame_ = false;
};

/// Plays a webcam on a stream socket until either side shuts that down, or its hub's counter passes
/// a limit. In that case it returns the counter. Throws std::exception.
std::optional<std::uint32_t> serve_usb(const Descriptor& socket, camera::Camera& camera,
                                       const UsbOffer& offer, UsbSpeed speed,
                                       const CounterLimits& limits);

}  // namespace cscam::bridge
