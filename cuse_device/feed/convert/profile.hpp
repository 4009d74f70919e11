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

/// Tests a profile on a few colours, because most are some vendor's version of sRGB. It caches the
/// last answer without a lock, so call it only on the main thread.
ProfileKind kind_of(std::span<const std::uint8_t> profile);

std::vector<std::uint8_t> display_p3_profile(bool linear);

/// Converts frames from an ICC profile to sRGB. A Normaliser owns it and calls it on the main
/// thread.
class ToSrgb {
 public:
  /// The format is RGB3, RGB6, AR24 or B412. Throws std::runtime_error.
  ToSrgb(std::span<const std::uint8_t> profile, const pixel::FrameFormat& format);

  /// Converts the frame in place, and leaves alpha unchanged.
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
