#include "bridge/usb/webcam.hpp"

#include <linux/usb/ch9.h>
#include <linux/usb/video.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <system_error>
#include <utility>

#include "system/log.hpp"
#include "system/wakeup.hpp"

namespace cscam::bridge {
namespace {

using camera::Clock;

constexpr std::chrono::milliseconds catch_up_timeout{250};

iovec iovec_of(usbip::Bytes bytes) {
  return {const_cast<std::uint8_t*>(bytes.data()), bytes.size()};
}

/// If the socket has been shut down, this drops the data. The caller's next read() sees the end.
void send_all(const Descriptor& socket, std::span<iovec> pieces) {
  while (!pieces.empty()) {
    const msghdr message{.msg_iov = pieces.data(), .msg_iovlen = pieces.size()};
    const ssize_t count = TEMP_FAILURE_RETRY(sendmsg(socket.get(), &message, MSG_NOSIGNAL));
    if (count < 0 && (errno == EPIPE || errno == ECONNRESET)) return;
    if (count < 0) throw_errno("cannot write to the host");
    std::size_t sent = count;
    for (; !pieces.empty() && sent >= pieces.front().iov_len; pieces = pieces.subspan(1))
      sent -= pieces.front().iov_len;
    if (pieces.empty()) return;
    pieces.front() = {static_cast<char*>(pieces.front().iov_base) + sent,
                      pieces.front().iov_len - sent};
  }
}

}  // namespace

UsbWebcam::UsbWebcam(camera::Camera& camera, const UsbWebcamCaps& caps, Link link)
    : camera_(camera), caps_(caps), link_(std::move(link)), control_endpoint_(caps, link_.speed) {
  pending_.reserve(most_pending);
}

void UsbWebcam::receive(usbip::Bytes bytes) {
  parser_.append(bytes);
  for (;;) {
    const usbip::Command command = parser_.next();
    if (const auto* const submit = std::get_if<usbip::Submit>(&command)) {
      if (submit->endpoint == 0) {
        handle_control(*submit);
      } else {
        queue_video_transfer(*submit);
      }
    } else if (const auto* const unlink = std::get_if<usbip::Unlink>(&command)) {
      cancel(*unlink);
    } else {
      return;
    }
  }
}

std::optional<std::uint32_t> UsbWebcam::hub_counter() const {
  const std::optional<usbip::Sequence> last = parser_.last_submitted();
  if (!last) return std::nullopt;
  return static_cast<std::uint32_t>(*last);
}

void UsbWebcam::reply(usbip::Header header, usbip::Bytes data) const {
  std::array pieces{iovec_of(header), iovec_of(data)};
  link_.send(pieces);
}

void UsbWebcam::handle_control(const usbip::Submit& submit) {
  using Effect = uvc::ControlEndpoint::Effect;
  const usbip::Setup& setup = submit.setup;
  const bool consistent = submit.length == setup.length &&
                          (setup.length == 0 || submit.to_host == ((setup.type & USB_DIR_IN) != 0));
  const uvc::ControlEndpoint::Reply outcome =
      consistent ? control_endpoint_.answer(setup, submit.data) : uvc::ControlEndpoint::Reply{};
  if (outcome.effect != Effect::none) stop_stream();
  if (!outcome.data || (outcome.effect == Effect::start_stream && !start_stream())) {
    log::debug("usb: refused request {:#04x} of type {:#04x}, value {:#06x}, index {:#06x}",
               setup.request, setup.type, setup.value, setup.index);
    return reply(usbip::answer(submit, EPIPE, 0));
  }
  if (!submit.to_host) return reply(usbip::answer(submit, 0, submit.length));
  const std::size_t size = std::min<std::size_t>(outcome.data->bytes.size(), submit.length);
  reply(usbip::answer(submit, 0, size), usbip::Bytes{outcome.data->bytes}.first(size));
}

void UsbWebcam::queue_video_transfer(const usbip::Submit& submit) {
  if (submit.endpoint != uvc::video_endpoint || !submit.to_host || submit.length == 0)
    return reply(usbip::answer(submit, EPIPE, 0));
  if (pending_.size() == most_pending) return reply(usbip::answer(submit, ENOMEM, 0));
  pending_.push_back(submit);
}

// uvcvideo cancels its transfers one by one when it stops. We stop at the first, because filling
// the remaining ones would tear a frame.
void UsbWebcam::cancel(const usbip::Unlink& unlink) {
  const bool cancelled = std::erase_if(pending_, [&](const usbip::Submit& submit) {
                           return submit.sequence == unlink.unlink_sequence;
                         }) != 0;
  if (cancelled) stop_stream();
  reply(usbip::answer(unlink, cancelled));
}

bool UsbWebcam::start_stream() {
  const uvc::Mode& mode = control_endpoint_.committed();
  const pixel::FrameFormat format = caps_.frame_format(mode.format, mode.size);
  try {
    reader_ = camera_.subscribe({.process = {getpid(), caps_.name},
                                 .format = format,
                                 .interval = caps_.intervals[mode.interval],
                                 .on_delivery = link_.wake});
  } catch (const std::exception& error) {
    log::warning("usb: cannot start a stream: {}", error.what());
    return false;
  }
  largest_payload_ = format.frame_bytes() + uvc::payload_header_size;
  reader_->queue_buffer();
  return true;
}

void UsbWebcam::stop_stream() {
  payload_.reset();
  reader_.reset();
  host_transfers_ = usual_transfers;
  give_up_at_.reset();
}

// uvcvideo copies transfers on several threads, so two frames that are sent close together can
// reach the app in the wrong order. It resubmits a transfer only after copying it. So we start a
// frame only when all of its transfers are pending again.
bool UsbWebcam::host_has_caught_up(Clock::time_point now) {
  if (pending_.size() < host_transfers_) {
    if (!give_up_at_) give_up_at_ = now + catch_up_timeout;
    if (now < *give_up_at_) return false;
  }
  host_transfers_ = pending_.size();
  give_up_at_.reset();
  return true;
}

bool UsbWebcam::has_payload(Clock::time_point now) {
  if (payload_) return true;
  if (!reader_ || !host_has_caught_up(now)) return false;
  std::optional<camera::Delivery> delivery = reader_->dequeue();
  if (!delivery) return false;
  reader_->queue_buffer();
  odd_frame_ = !odd_frame_;
  const std::uint8_t flags = UVC_STREAM_EOH | UVC_STREAM_EOF | (odd_frame_ ? UVC_STREAM_FID : 0);
  payload_ = {std::move(delivery->frame), {uvc::payload_header_size, flags}};
  return true;
}

std::optional<Clock::time_point> UsbWebcam::advance(Clock::time_point now) {
  while (!pending_.empty() && has_payload(now)) {
    if (send_payload()) payload_.reset();
  }
  return give_up_at_;
}

// For the host, a payload ends with a short transfer, or when it reaches dwMaxPayloadTransferSize.
bool UsbWebcam::send_payload() {
  Payload& payload = *payload_;
  const usbip::Bytes picture = payload.frame->bytes();
  constexpr std::size_t header_size = uvc::payload_header_size;
  std::array<usbip::Header, most_pending> headers;
  std::array<iovec, 3 * most_pending> pieces;
  std::size_t answered = 0;
  bool ended = false;
  for (; answered < pending_.size() && !ended; ++answered) {
    const usbip::Submit& transfer = pending_[answered];
    const std::size_t from = payload.sent;
    const std::size_t to = payload.sent =
        std::min(from + transfer.length, header_size + picture.size());
    const auto within = [&](usbip::Bytes part, std::size_t start) {
      const auto place = [&](std::size_t at) {
        return std::clamp(at, start, start + part.size()) - start;
      };
      return iovec_of(part.subspan(place(from), place(to) - place(from)));
    };
    headers[answered] = usbip::answer(transfer, 0, to - from);
    pieces[3 * answered] = iovec_of(headers[answered]);
    pieces[3 * answered + 1] = within(payload.header, 0);
    pieces[3 * answered + 2] = within(picture, header_size);
    ended = to - from < transfer.length || to == largest_payload_;
  }
  link_.send(std::span{pieces}.first(3 * answered));
  pending_.erase(pending_.begin(), pending_.begin() + static_cast<std::ptrdiff_t>(answered));
  return ended;
}

std::optional<std::uint32_t> serve_usb(const Descriptor& socket, camera::Camera& camera,
                                       const UsbWebcamCaps& caps, UsbSpeed speed,
                                       const CounterLimits& limits) {
  const Wakeup delivered;
  UsbWebcam webcam{camera,
                   caps,
                   {speed, [&](std::span<iovec> pieces) { send_all(socket, pieces); },
                    [&] { delivered.signal(); }}};
  std::array watched{pollfd{socket.get(), POLLIN}, delivered.watch()};
  std::array<std::uint8_t, 4096> bytes;
  // Set while the counter is past the soft limit and nothing streams.
  std::optional<Clock::time_point> unplug_at;
  for (;;) {
    const Clock::time_point now = Clock::now();
    if (unplug_at && now >= *unplug_at) return webcam.hub_counter();
    const std::optional<Clock::time_point> next = webcam.advance(now);
    wait_for(watched, next ? next : unplug_at);
    if (watched[1].revents) delivered.clear();
    if (!watched[0].revents) continue;
    const ssize_t count = TEMP_FAILURE_RETRY(read(socket.get(), bytes.data(), bytes.size()));
    if (count <= 0) return std::nullopt;
    const bool is_new = !webcam.hub_counter();
    webcam.receive(std::span{bytes}.first(count));
    const std::uint32_t counter = webcam.hub_counter().value_or(0);
    if (counter >= (is_new ? limits.soft : limits.hard)) return counter;
    unplug_at.reset();
    if (counter >= limits.soft && !webcam.is_streaming())
      unplug_at = Clock::now() + limits.idle_time;
  }
}

}  // namespace cscam::bridge
