#pragma once

#include <sys/types.h>

#include <optional>
#include <stop_token>
#include <utility>

#include "node/proc/app_signatures.hpp"
#include "node/proc/procfs.hpp"
#include "v4l2/base/transport.hpp"

namespace cscam::node {

/// Gives the V4L2 code access to the client thread that sent a FUSE request. That thread cannot
/// exit or exec between our reading the request and replying, so its id is safe to use only during
/// that time. Each request has its own ThreadCaller, on the thread that handles it.
class ThreadCaller final : public v4l2::Caller {
 public:
  /// `flags` are the file's status flags. If the request does not carry the current ones, pass
  /// those from open(), and an `fdinfo` to read the current ones with.
  ThreadCaller(pid_t thread, int flags, FdinfoReader* fdinfo, std::stop_token interruption = {})
      : thread_(thread),
        flags_(flags),
        fdinfo_(fdinfo),
        interruption_(std::move(interruption)),
        signatures_(thread) {}

  bool read(v4l2::Address from, std::span<std::uint8_t> to) override;
  bool write(v4l2::Address to, std::span<const std::uint8_t> from) override;
  bool has_memory(v4l2::Address start, std::size_t size, bool writable) override;
  bool visit_maps(std::uint64_t inode,
                  const std::function<void(std::uint64_t, std::uint64_t)>& visit) override;
  std::optional<v4l2::AddressSpace> address_space() override;
  bool has(const v4l2::AppSignature& signature) override { return signatures_.has(signature); }
  bool nonblocking() override;
  std::stop_token interruption() override { return interruption_; }

 private:
  const pid_t thread_;
  const int flags_;
  FdinfoReader* const fdinfo_;
  const std::stop_token interruption_;
  AppSignatures signatures_;
};

}  // namespace cscam::node
