// Converts frames from one format to another. Planning may fail; running cannot.
#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "cscam/pixel/framing.hpp"

namespace cscam::pixel {

/// Picture controls. They act on the source's Y'CbCr, with Y' from 0 to 1 and chroma from -0.5 to
/// 0.5 (an R'G'B' or HSV source is seen through BT.601). At their defaults they change no byte.
struct Adjustments {
  /// Added to Y', after the contrast.
  double brightness = 0;
  /// Multiplies Y' and chroma.
  double contrast = 1;
  /// Multiplies chroma.
  double saturation = 1;
  /// Turns chroma from Cb towards Cr, in radians.
  double hue = 0;
  bool flip_horizontal = false;
  bool flip_vertical = false;

  bool operator==(const Adjustments&) const = default;
};

struct PlanOptions {
  Adjustments adjustments;
  /// The most threads that may share a frame, the caller's included. The others are used only
  /// where the frame is large enough for that to pay.
  unsigned threads = 1;
};

/// Where a subsampled source's chroma samples lie within their blocks.
enum class Siting : std::uint8_t { centre, left, top_left };

/// Facts about a source that V4L2's colorimetry fields cannot express.
struct Content {
  static constexpr double highest_peak = 10000;

  /// The peak luminance of a PQ or HLG source, in cd/m². `Intent::look` tone-maps this to white.
  double peak = 1000;
  /// The transfer function is HLG, whatever the colorimetry says. It is rendered for a display of
  /// 1,000 cd/m².
  bool hlg = false;
  /// The source's alpha is real transparency, so for a target without alpha the picture is blended
  /// over the background, which is black unless a `Presentation` gives another. If false, such a
  /// target simply drops the alpha, which many producers leave undefined.
  bool over_black = false;
  /// It has an effect only if the target has no chroma subsampling.
  Siting siting = Siting::centre;

  bool operator==(const Content&) const = default;
};

/// How the source's colours are converted to the target's colorimetry.
struct Rendering {
  Intent intent = Intent::exact;
  Content content;

  bool operator==(const Rendering&) const = default;
};

/// libjpeg's scale, for a compressed target.
enum class JpegQuality : std::uint8_t { least = 1, usual = 90, most = 100 };

/// A conversion between two frame formats. Unless its framing or its presentation says otherwise,
/// scaling keeps the aspect and adds black borders.
/// A plan owns its scratch memory, so it runs on one thread at a time.
class CSCAM_PIXEL_API Plan {
 public:
  /// Throws std::invalid_argument for a compressed source: decode that with JpegDecoder.
  /// It does the same for adjustments that are not finite, and for impossible content or framing.
  Plan(const FrameFormat& source, const FrameFormat& target, const PlanOptions& options = {});
  Plan(const FrameFormat& source, const FrameFormat& target, const PlanOptions& options,
       const Rendering& rendering);
  Plan(const FrameFormat& source, const FrameFormat& target, const PlanOptions& options,
       const Rendering& rendering, const Framing& framing,
       JpegQuality quality = JpegQuality::usual);
  Plan(const FrameFormat& source, const FrameFormat& target, const PlanOptions& options,
       const Rendering& rendering, const Framing& framing, JpegQuality quality,
       const Presentation& presentation);
  Plan(Plan&&) noexcept;
  Plan& operator=(Plan&&) noexcept;
  ~Plan();

  /// Converts one frame without allocating. It reads no padding as picture and writes none.
  /// Returns the bytes used in the target: `frame_bytes()` unless the target is compressed, and 0
  /// if a compressed frame does not fit.
  std::size_t run(const ConstFrameView& source, const FrameView& target) noexcept;

  const FrameFormat& source() const;
  const FrameFormat& target() const;

  /// Describes the steps of the conversion, in order, for people to read.
  std::vector<std::string> stages() const;

 private:
  struct CSCAM_PIXEL_PRIVATE Implementation;
  std::unique_ptr<Implementation> implementation_;
};

/// The instruction set that a plan made now would use, by Highway's name for it: "AVX2", "NEON".
/// `hwy::DisableTargets` and `hwy::SetSupportedTargetsForTest` change it.
CSCAM_PIXEL_API std::string_view instruction_set();

}  // namespace cscam::pixel
