// Conversions that skip the chain: plain copies, and the repackings that take one pass.
#pragma once

#include <optional>
#include <string>

#include "format/fields.hpp"

namespace cscam::pixel {

/// A copy or one libyuv call, in place of a Pipeline. A Conversion owns it. It is immutable, so the
/// slice threads share it.
class Shortcut {
 public:
  /// For frames that differ in nothing but their layout.
  static std::optional<Shortcut> find(const FrameFormat& source, const FrameFormat& target);

  std::string description() const;

  void run(const SourceField& source, const TargetField& target, std::size_t first,
           std::size_t count) const;

  /// Planes come in the order of their channels.
  using Function = void (*)(const SourceField&, const TargetField&, int width, int height);

 private:
  Shortcut(const FrameFormat& source, const FrameFormat& target, Function function)
      : source_(&source.pixel_format()),
        target_(&target.pixel_format()),
        width_(source.size().width),
        function_(function) {}

  const PixelFormat* source_;
  const PixelFormat* target_;
  std::size_t width_;
  /// Null for a copy.
  Function function_;
};

}  // namespace cscam::pixel
