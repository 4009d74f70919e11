// ICC profiles, and converting from them to sRGB, by Little CMS.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "cscam/pixel/frame_format.hpp"
#include "cscam/pixel/slice_threads.hpp"

namespace cscam::feed {

enum class ProfileKind : std::uint8_t { srgb, other, unusable };

/// Most profiles are one maker's or another's sRGB. The last answer is remembered.
ProfileKind kind_of(std::span<const std::uint8_t> profile);

std::vector<std::uint8_t> display_p3_profile(bool linear);

class ToSrgb {
 public:
  /// The format is RGB3, RGB6, AR24 or B412. Throws std::runtime_error.
  ToSrgb(std::span<const std::uint8_t> profile, const pixel::FrameFormat& format);

  /// In place. Alpha stays as it is.
  void convert(std::span<std::uint8_t> frame);

 private:
  void convert_slice(std::size_t slice) const;

  std::shared_ptr<void> transform_;
  pixel::FrameFormat format_;
  const std::size_t slices_;
  /// The frame that convert() is working on.
  std::span<std::uint8_t> frame_;
  pixel::SliceThreads threads_;
};

}  // namespace cscam::feed
