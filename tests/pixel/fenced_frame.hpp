// Frame memory that shows a kernel stepping outside it, even one in assembly, which ASan cannot
// see.
#pragma once

#include <array>
#include <vector>

#include "cscam/pixel/frame_format.hpp"

namespace cscam::test {

/// Each plane lies between guard bytes, and ends a chosen distance before an inaccessible page.
class FencedFrame {
 public:
  FencedFrame() = default;
  FencedFrame(const FencedFrame&) = delete;
  FencedFrame& operator=(const FencedFrame&) = delete;
  ~FencedFrame();

  void store(const pixel::FrameFormat& format, std::span<const std::uint8_t> frame,
             std::size_t gap);

  const pixel::FrameView& view() const { return view_; }
  pixel::ConstFrameView const_view() const;
  /// The planes, one after the other.
  std::vector<std::uint8_t> contents() const;
  bool guards_intact() const;

 private:
  std::array<std::span<std::uint8_t>, 2 * pixel::max_planes> regions_;
  pixel::FrameView view_;
  std::vector<std::span<std::uint8_t>> guards_;
};

}  // namespace cscam::test
