// Converts a producer's pictures, or the placeholder, into frames of one format.
#pragma once

#include <atomic>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "camera/control_values.hpp"
#include "camera/frame.hpp"
#include "camera/pacing.hpp"
#include "camera/placeholder.hpp"
#include "cscam/pixel/jpeg.hpp"
#include "cscam/pixel/plan.hpp"
#include "system/mutex.hpp"

namespace cscam::camera {

/// Decodes each compressed picture once, however many converters ask for it. The camera owns one,
/// and so does each memory-to-memory context. Any thread may use it.
class SharedDecoder {
 public:
  explicit SharedDecoder(pixel::Size limit) : limit_(limit) {}

  /// Returns null if the picture is corrupt.
  FrameRef decode(const Picture& picture) CSCAM_EXCLUDES(mutex_);

  /// How many pictures were corrupt since the last `reset_count()`.
  std::uint64_t corrupt() const { return corrupt_; }
  void reset_count() { corrupt_ = 0; }

  /// Never waits: if another thread is decoding, this does nothing.
  void free_memory() CSCAM_EXCLUDES(mutex_);

 private:
  const pixel::Size limit_;
  std::atomic<std::uint64_t> corrupt_{0};
  Mutex mutex_;
  std::optional<pixel::JpegDecoder> decoder_ CSCAM_GUARDED_BY(mutex_);
  FramePool pool_ CSCAM_GUARDED_BY(mutex_);
  Picture decoded_ CSCAM_GUARDED_BY(mutex_);
};

/// What a reader wants each picture converted to. Readers with equal targets share a channel.
struct Target {
  /// With `shared`, a result may be the source frame itself, and may be delivered again later. With
  /// `own`, which memory-to-memory nodes use, each result is a copy that is delivered only once.
  enum class Frames : std::uint8_t { shared, own };

  pixel::FrameFormat format;
  pixel::Intent intent;
  Frames frames = Frames::shared;

  bool operator==(const Target&) const = default;
};

/// Runs a pixel::Plan, and makes a new one when the source format or the controls change. It keeps
/// its last result, so a repeated picture is converted only once. A channel or a memory-to-memory
/// context owns it, and uses it from one thread at a time.
///
/// Both convert() methods return null if the picture is corrupt or memory has run out.
class Converter {
 public:
  Converter(const Target& target, SharedDecoder& decoder, unsigned threads);

  /// This may convert directly into `buffer`. The converter cannot keep such a result, so it
  /// ignores `buffer` when a picture comes for the second time.
  FrameRef convert(const Picture& picture, const ControlValues& controls,
                   TargetBuffer buffer = nullptr);
  FrameRef convert(const Placeholder& placeholder, ControlValues controls, Clock::time_point time);

  const Target& target() const { return target_; }
  const std::vector<std::string>& stages() const { return stages_; }
  std::uint64_t conversions() const { return conversions_; }

 private:
  enum class Route : std::uint8_t { unchanged, planned, decoded };
  /// Everything that a plan depends on, apart from the target.
  struct PlanInputs {
    pixel::FrameFormat source;
    ControlValues controls;
    pixel::Content content;
    pixel::Presentation presentation;
    Route route;

    bool operator==(const PlanInputs&) const = default;
  };

  bool is_cached(std::uint64_t serial, const ControlValues& controls) const;
  /// These two reset `buffer` to null if they convert into it.
  FrameRef convert_uncached(const Picture& picture, const ControlValues& controls,
                            TargetBuffer& buffer);
  FrameRef run_plan(const PlanInputs& inputs, std::span<const std::uint8_t> source,
                    TargetBuffer& buffer);
  FrameRef pass_through(const FrameRef& frame);

  const Target target_;
  SharedDecoder& decoder_;
  const unsigned threads_;

  std::optional<pixel::Plan> plan_;
  std::optional<PlanInputs> plan_inputs_;
  std::vector<std::string> stages_;
  std::uint64_t conversions_ = 0;

  FramePool pool_;
  std::shared_ptr<Frame> canvas_;
  /// It has a serial but no frame if the converter could not keep the result, or has no need to.
  Picture result_;
  ControlValues result_controls_;
};

}  // namespace cscam::camera
