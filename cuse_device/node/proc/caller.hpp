#pragma once

#include <sys/types.h>

#include <optional>
#include <stop_token>
#include <utility>

#include "node/proc/app_signatures.hpp"
#include "node/proc/procfs.hpp"
#include "v4l2/core/transport.hpp"

namespace cscam::node {

/// Reaches the thread behind a FUSE request. Once we have read a request its thread cannot end or
/// exec until we answer, so until then, and only until then, its id is safe to use.
class ThreadCaller final : public v4l2::Caller {
 public:
  /// `flags` are the descriptor's: as they are now, or with a `watch` as they were at open().
  ThreadCaller(pid_t thread, int flags, DescriptorWatch* watch, std::stop_token interruption = {})
      : thread_(thread),
        flags_(flags),
        watch_(watch),
        interruption_(std::move(interruption)),
        signatures_(thread) {}

  bool read(v4l2::Address from, std::span<std::uint8_t> to) override;
  bool write(v4l2::Address to, std::span<const std::uint8_t> from) override;
  bool has_memory(v4l2::Address start, std::size_t size, bool writable) override;
  bool visit_maps(std::uint64_t inode,
                  const std::function<void(std::uint64_t, std::uint64_t)>& visit) override;
  std::optional<v4l2::Image> image() override;
  bool has(const v4l2::AppSignature& mark) override { return signatures_.has(mark); }
  bool nonblocking() override;
  std::stop_token interruption() override { return interruption_; }

 private:
  const pid_t thread_;
  const int flags_;
  DescriptorWatch* const watch_;
  const std::stop_token interruption_;
  AppSignatures signatures_;
};

}  // namespace cscam::node
