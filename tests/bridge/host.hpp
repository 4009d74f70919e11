// The kernel's end of USB/IP, written from its documents and not from the bridge's code.
#pragma once

#include <arpa/inet.h>
#include <linux/v4l2-controls.h>
#include <sys/socket.h>

#include <array>
#include <atomic>
#include <cstring>
#include <stdexcept>
#include <thread>
#include <vector>

#include "bridge/usb/webcam.hpp"

namespace cscam::test {

using Bytes = std::vector<std::uint8_t>;

/// YUYV, NV12 and MJPG, in `size` and in 16x8, at 30 and 10 fps, with brightness.
inline bridge::UsbWebcamCaps webcam_caps(pixel::Size size, std::atomic<int>& brightness) {
  return {.name = "Café (USB)",
          .serial = "10-1",
          .formats = {pixel::find_format(pixel::fourcc("YUYV")),
                      pixel::find_format(pixel::fourcc("NV12")),
                      pixel::find_format(pixel::fourcc("MJPG"))},
          .sizes = {size, {16, 8}},
          .intervals = {{1, 30}, {1, 10}},
          .controls = {{V4L2_CID_BRIGHTNESS, -128, 127, 0, [&] { return brightness.load(); },
                        [&](int value) { brightness = value; }},
                       {V4L2_CID_HFLIP, 0, 1, 0}}};
}

struct Request {
  std::uint8_t type;
  std::uint8_t request;
  std::uint16_t value;
  std::uint16_t index;
  std::uint16_t length;
};

/// `fifth` is a submission's flags, or what an unlink cancels.
inline Bytes command(std::uint32_t code, std::uint32_t sequence, bool in, std::uint32_t endpoint,
                     std::uint32_t fifth, std::uint32_t length, const Request& setup = {}) {
  const std::array<std::uint32_t, 7> words{htonl(code),  htonl(sequence), htonl(1),
                                           htonl(in),    htonl(endpoint), htonl(fifth),
                                           htonl(length)};
  const std::array<std::uint16_t, 3> fields{htole16(setup.value), htole16(setup.index),
                                            htole16(setup.length)};
  Bytes bytes(48);
  std::memcpy(bytes.data(), words.data(), sizeof words);
  bytes[40] = setup.type;
  bytes[41] = setup.request;
  std::memcpy(&bytes[42], fields.data(), sizeof fields);
  return bytes;
}

/// UVC's SET_CUR of the commit control, and its data. Both indices count from 1.
constexpr Request commit_request{0x21, 0x01, 0x0200, 1, 26};
inline Bytes mode_of(std::uint8_t format, std::uint8_t size, std::uint32_t ticks) {
  Bytes mode(commit_request.length);
  mode[2] = format;
  mode[3] = size;
  for (int place = 0; place < 4; ++place) mode[4 + place] = ticks >> 8 * place;
  return mode;
}

/// A webcam on a thread of its own, and the other end of its socket.
class Host {
 public:
  struct Answer {
    std::uint32_t code;
    std::uint32_t sequence;
    int status;
    Bytes data;
  };

  Host(camera::Camera& camera, const bridge::UsbWebcamCaps& caps, bridge::UsbSpeed speed,
       const bridge::CounterLimits& limits = {}) {
    std::array<int, 2> ends{};
    if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends.data()) != 0) throw_errno("socketpair");
    socket_ = Descriptor{ends[0]};
    const timeval timeout{.tv_sec = 20};
    setsockopt(ends[0], SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout);
    device_ = std::jthread{[this, &camera, &caps, speed, limits, theirs = Descriptor{ends[1]}] {
      try {
        counter_ = bridge::serve_usb(theirs, camera, caps, speed, limits);
      } catch (const bridge::usbip::ProtocolError&) {
        shutdown(theirs.get(), SHUT_RDWR);
      }
    }};
  }
  Host(const Host&) = delete;
  Host& operator=(const Host&) = delete;
  ~Host() { shutdown(socket_.get(), SHUT_RDWR); }

  void send(const Bytes& bytes) const {
    write_all(socket_, {reinterpret_cast<const char*>(bytes.data()), bytes.size()});
  }

  /// Waits for the webcam to hang up. Returns the hub's counter, if that was the reason.
  std::optional<std::uint32_t> await_end() {
    std::uint8_t byte = 0;
    if (recv(socket_.get(), &byte, 1, 0) != 0) throw std::runtime_error{"it has not hung up"};
    device_.join();
    return counter_;
  }

  /// Gives the next command that number.
  void count_from(std::uint32_t sequence) { sequence_ = sequence - 1; }

  /// Throws if the webcam has hung up, or says nothing.
  Answer receive(bool has_data = true) const {
    std::array<std::uint32_t, 12> words{};
    fill(words.data(), sizeof words);
    Answer answer{ntohl(words[0]), ntohl(words[1]), static_cast<int>(ntohl(words[5])),
                  Bytes(has_data ? ntohl(words[6]) : 0)};
    fill(answer.data.data(), answer.data.size());
    return answer;
  }

  Answer control(const Request& request, const Bytes& data = {}) {
    const bool in = (request.type & 0x80) != 0;
    send(command(1, ++sequence_, in, 0, 0, request.length, request));
    send(data);
    return receive(in);
  }

  Answer commit(std::uint8_t format, std::uint8_t size, std::uint32_t ticks = 333333) {
    return control(commit_request, mode_of(format, size, ticks));
  }

  std::uint32_t ask_for_video(std::uint32_t length) {
    send(command(1, ++sequence_, true, 1, 0, length));
    return sequence_;
  }

  Answer unlink(std::uint32_t unlink_sequence) {
    send(command(2, ++sequence_, false, 0, unlink_sequence, 0));
    return receive();
  }

 private:
  void fill(void* to, std::size_t size) const {
    if (size == 0) return;
    const ssize_t count = recv(socket_.get(), to, size, MSG_WAITALL);
    if (count == static_cast<ssize_t>(size)) return;
    throw std::runtime_error{count == 0 ? "the webcam has hung up" : "no answer"};
  }

  Descriptor socket_;
  std::uint32_t sequence_ = 0;
  std::optional<std::uint32_t> counter_;
  std::jthread device_;
};

}  // namespace cscam::test
