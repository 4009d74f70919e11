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

constexpr std::chrono::milliseconds longest_catching_up{250};

iovec piece_of(usbip::Bytes bytes) {
  return {const_cast<std::uint8_t*>(bytes.data()), bytes.size()};
}

/// One that has been shut down takes nothing more, which the next read will tell.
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

UsbWebcam::UsbWebcam(camera::Camera& camera, const UsbOffer& offer, Link link)
    : camera_(camera), offer_(offer), link_(std::move(link)), requests_(offer, link_.speed) {
  waiting_.reserve(most_waiting);
}

void UsbWebcam::receive(usbip::Bytes bytes) {
  parser_.append(bytes);
  for (;;) {
    const usbip::Command command = parser_.next();
    if (const auto* const submit = std::get_if<usbip::Submit>(&command)) {
      submit->endpoint == 0 ? control(*submit) : queue(*submit);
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
  std::array pieces{piece_of(header), piece_of(data)};
  link_.send(pieces);
}

void UsbWebcam::control(const usbip::Submit& submit) {
  using Effect = uvc::Requests::Effect;
  const usbip::Setup& setup = submit.setup;
  const bool consistent = submit.length == setup.length &&
                          (setup.length == 0 || submit.to_host == ((setup.type & USB_DIR_IN) != 0));
  const uvc::Requests::Reply outcome =
      consistent ? requests_.answer(setup, submit.data) : uvc::Requests::Reply{};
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

void UsbWebcam::queue(const usbip::Submit& submit) {
  if (submit.endpoint != uvc::video_endpoint || !submit.to_host || submit.length == 0)
    return reply(usbip::answer(submit, EPIPE, 0));
  if (waiting_.size() == most_waiting) return reply(usbip::answer(submit, ENOMEM, 0));
  waiting_.push_back(submit);
}

// The driver cancels its transfers one by one as it stops. Filling the rest would tear a frame.
void UsbWebcam::cancel(const usbip::Unlink& unlink) {
  const bool cancelled = std::erase_if(waiting_, [&](const usbip::Submit& submit) {
                           return submit.sequence == unlink.victim;
                         }) != 0;
  if (cancelled) stop_stream();
  reply(usbip::answer(unlink, cancelled));
}

bool UsbWebcam::start_stream() {
  const uvc::Mode& mode = requests_.committed();
  const pixel::FrameFormat format = offer_.frame_format(mode.format, mode.size);
  try {
    reader_ = camera_.subscribe({.process = {getpid(), offer_.name},
                                 .format = format,
                                 .interval = offer_.intervals[mode.interval],
                                 .on_delivery = link_.wake});
  } catch (const std::exception& error) {
    log::warning("usb: cannot start a stream: {}", error.what());
    return false;
  }
  largest_payload_ = format.frame_bytes() + uvc::payload_header_size;
  reader_->grant();
  return true;
}

void UsbWebcam::stop_stream() {
  payload_.reset();
  reader_.reset();
  all_transfers_ = usual_transfers;
  give_up_at_.reset();
}

// uvcvideo copies transfers on several threads, so a frame that follows closely can reach the app
// before the one that it follows. It submits a transfer again only when it has copied it.
bool UsbWebcam::host_has_caught_up(Clock::time_point now) {
  if (waiting_.size() < all_transfers_) {
    if (!give_up_at_) give_up_at_ = now + longest_catching_up;
    if (now < *give_up_at_) return false;
  }
  all_transfers_ = waiting_.size();
  give_up_at_.reset();
  return true;
}

bool UsbWebcam::has_payload(Clock::time_point now) {
  if (payload_) return true;
  if (!reader_ || !host_has_caught_up(now)) return false;
  std::optional<camera::Delivery> delivery = reader_->take();
  if (!delivery) return false;
  reader_->grant();
  odd_frame_ = !odd_frame_;
  const std::uint8_t flags = UVC_STREAM_EOH | UVC_STREAM_EOF | (odd_frame_ ? UVC_STREAM_FID : 0);
  payload_ = {std::move(delivery->frame), {uvc::payload_header_size, flags}};
  return true;
}

std::optional<Clock::time_point> UsbWebcam::advance(Clock::time_point now) {
  while (!waiting_.empty() && has_payload(now)) {
    if (send_payload()) payload_.reset();
  }
  return give_up_at_;
}

// The host knows the end of a payload by a transfer that is not full, or by its greatest size.
bool UsbWebcam::send_payload() {
  Payload& payload = *payload_;
  const usbip::Bytes picture = payload.frame->bytes();
  constexpr std::size_t head = uvc::payload_header_size;
  std::array<usbip::Header, most_waiting> headers;
  std::array<iovec, 3 * most_waiting> pieces;
  std::size_t answered = 0;
  bool ended = false;
  for (; answered < waiting_.size() && !ended; ++answered) {
    const usbip::Submit& transfer = waiting_[answered];
    const std::size_t from = payload.sent;
    const std::size_t to = payload.sent = std::min(from + transfer.length, head + picture.size());
    const auto within = [&](usbip::Bytes part, std::size_t start) {
      const auto place = [&](std::size_t at) {
        return std::clamp(at, start, start + part.size()) - start;
      };
      return piece_of(part.subspan(place(from), place(to) - place(from)));
    };
    headers[answered] = usbip::answer(transfer, 0, to - from);
    pieces[3 * answered] = piece_of(headers[answered]);
    pieces[3 * answered + 1] = within(payload.header, 0);
    pieces[3 * answered + 2] = within(picture, head);
    ended = to - from < transfer.length || to == largest_payload_;
  }
  link_.send(std::span{pieces}.first(3 * answered));
  waiting_.erase(waiting_.begin(), waiting_.begin() + static_cast<std::ptrdiff_t>(answered));
  return ended;
}

std::optional<std::uint32_t> serve_usb(const Descriptor& socket, camera::Camera& camera,
                                       const UsbOffer& offer, UsbSpeed speed,
                                       const CounterLimits& limits) {
  const Wakeup delivered;
  UsbWebcam webcam{camera,
                   offer,
                   {speed, [&](std::span<iovec> pieces) { send_all(socket, pieces); },
                    [&] { delivered.signal(); }}};
  std::array watched{pollfd{socket.get(), POLLIN}, delivered.watch()};
  std::array<std::uint8_t, 4096> bytes;
  // Set while the counter is past the soft limit and nothing streams.
  std::optional<Clock::time_point> leave_at;
  for (;;) {
    const Clock::time_point now = Clock::now();
    if (leave_at && now >= *leave_at) return webcam.hub_counter();
    const std::optional<Clock::time_point> next = webcam.advance(now);
    wait_for(watched, next ? next : leave_at);
    if (watched[1].revents) delivered.clear();
    if (!watched[0].revents) continue;
    const ssize_t count = TEMP_FAILURE_RETRY(read(socket.get(), bytes.data(), bytes.size()));
    if (count <= 0) return std::nullopt;
    const bool is_new = !webcam.hub_counter();
    webcam.receive(std::span{bytes}.first(count));
    const std::uint32_t counter = webcam.hub_counter().value_or(0);
    if (counter >= (is_new ? limits.soft : limits.hard)) return counter;
    leave_at.reset();
    if (counter >= limits.soft && !webcam.is_streaming())
      leave_at = Clock::now() + limits.idle_time;
  }
}

}  // namespace cscam::bridge
