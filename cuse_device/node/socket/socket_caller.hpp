#pragma once

#include <optional>
#include <stop_token>
#include <utility>

#include "node/proc/caller.hpp"
#include "node/socket/call_channel.hpp"

namespace cscam::node {

/// Gives the V4L2 code access to the thread that made a call through the preload library. The
/// library copies that thread's memory. /proc is used only to recognise the app and to see which
/// buffers it still maps, and calls succeed without it.
///
/// Each call has its own, on the thread that answers it. The channel and the request outlive it.
class SocketCaller final : public v4l2::Caller {
 public:
  SocketCaller(const CallChannel& channel, const preload::Request& request,
               std::stop_token interruption = {})
      : channel_(channel), request_(request), interruption_(std::move(interruption)) {}

  bool read(v4l2::Address from, std::span<std::uint8_t> to) override {
    return channel_.load(from, to);
  }
  bool write(v4l2::Address to, std::span<const std::uint8_t> from) override {
    return channel_.store(to, from);
  }
  bool visit_maps(std::uint64_t inode,
                  const std::function<void(std::uint64_t, std::uint64_t)>& visit) override;
  bool has(const v4l2::AppSignature& signature) override { return thread().has(signature); }
  bool nonblocking() override;
  std::stop_token interruption() override;

  /// Only USERPTR needs these two, and this transport does not offer it.
  bool has_memory(v4l2::Address /*start*/, std::size_t /*size*/, bool /*writable*/) override {
    return false;
  }
  std::optional<v4l2::AddressSpace> address_space() override { return std::nullopt; }

 private:
  ThreadCaller& thread();

  const CallChannel& channel_;
  const preload::Request& request_;
  const std::stop_token interruption_;
  bool announced_wait_ = false;
  std::optional<ThreadCaller> thread_;
};

}  // namespace cscam::node
