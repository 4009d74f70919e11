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

/// What V4L2's labels cannot say of a source.
struct Content {
  static constexpr double highest_peak = 10000;

  /// The brightest light of a PQ or HLG source, in cd/m². The look intent rolls highlights off up
  /// to there.
  double peak = 1000;
  /// The curve is HLG, whatever its label says, as a display of 1,000 cd/m² shows it.
  bool hlg = false;
  /// The alpha is meant, so a target without alpha gets the picture over black.
  bool over_black = false;
  /// Counts where the target has colour for every pixel.
  Siting siting = Siting::centre;

  bool operator==(const Content&) const = default;
};

/// How the source is to be brought to the target's labels.
struct Rendering {
  Intent intent = Intent::exact;
  Content content;

  bool operator==(const Rendering&) const = default;
};

/// libjpeg's scale, for a compressed target.
enum class JpegQuality : std::uint8_t { least = 1, usual = 90, most = 100 };

/// A conversion between two frame formats. Unless its framing says otherwise, scaling keeps the
/// aspect and adds black borders.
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
  Plan(Plan&&) noexcept;
  Plan& operator=(Plan&&) noexcept;
  ~Plan();

  /// Converts one frame without allocating. It reads no padding as picture and writes none.
  /// Returns the bytes used in the target: `frame_bytes()` unless the target is compressed, and 0
  /// if a compressed frame does not fit.
  std::size_t run(const ConstFrameView& source, const FrameView& target) noexcept;

  const FrameFormat& source() const;
  const FrameFormat& target() const;

  /// What a frame goes through, in order and in words for people.
  std::vector<std::string> stages() const;

 private:
  struct CSCAM_PIXEL_PRIVATE Implementation;
  std::unique_ptr<Implementation> implementation_;
};

/// The instruction set that a plan made now would use, by Highway's name for it: "AVX2", "NEON".
/// `hwy::DisableTargets` and `hwy::SetSupportedTargetsForTest` change it.
CSCAM_PIXEL_API std::string_view instruction_set();

}  // namespace cscam::pixel
