// The daemon's end of the channel of one call. preload/protocol.hpp describes the messages.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "preload/protocol.hpp"
#include "system/descriptor.hpp"
#include "v4l2/base/transport.hpp"

namespace cscam::node {

/// What a client asks for. Nothing in it has been checked, except the sizes.
struct CallRequest : preload::Request {
  /// For an ioctl: its argument, which has the size that its number states.
  std::vector<std::uint8_t> argument;
};

/// The result of a call.
struct CallResult {
  int error = 0;
  std::uint64_t value = 0;
  /// What the client copies to the request's address.
  std::span<const std::uint8_t> bytes;
  /// What the client receives with the result, or null.
  const Descriptor* descriptor = nullptr;
};

/// A Connection owns it. One thread at a time sends and receives, and any thread may call `abort`.
/// A function that returns false has found that the client has gone or broken the protocol.
class CallChannel {
 public:
  /// Whether sending may wait for the client to read.
  enum class Waiting : std::uint8_t { never, allowed };

  /// `socket` has come from a client, and may be any kind of file.
  explicit CallChannel(Descriptor socket) : socket_(std::move(socket)) {}

  /// Returns nothing unless the socket is a channel with a whole request on it. Never waits.
  std::optional<CallRequest> receive_request() const;
  /// The process that made the channel, or 0 if it is outside our pid namespace.
  pid_t process() const;

  /// These two wait for the client.
  bool load(v4l2::Address from, std::span<std::uint8_t> to) const;
  bool store(v4l2::Address to, std::span<const std::uint8_t> from) const;
  /// Tells the client that a signal may now interrupt the call.
  void announce_wait() const;
  bool finish(v4l2::Address address, const CallResult& result, Waiting waiting) const;

  /// Makes every wait end, and gives the client ENODEV.
  void abort() const;
  int descriptor() const { return socket_.get(); }

 private:
  bool send(preload::Reply reply, std::span<const std::uint8_t> bytes, Waiting waiting,
            const Descriptor* descriptor = nullptr) const;

  Descriptor socket_;
};

/// One read from a connection: data for write(), and perhaps a call's channel after that data.
struct ConnectionInput {
  std::span<const std::uint8_t> data;
  std::optional<CallChannel> channel;
};

/// Returns nothing at the connection's end. The data is in `buffer`. Never waits.
std::optional<ConnectionInput> receive_input(const Descriptor& connection,
                                             std::span<std::uint8_t> buffer);

}  // namespace cscam::node
