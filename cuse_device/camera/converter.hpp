// Turns whatever the camera shows into frames of one format.
#pragma once

#include <atomic>
#include <cstdint>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "camera/control_values.hpp"
#include "camera/frame.hpp"
#include "camera/pacing.hpp"
#include "camera/placeholder.hpp"
#include "cscam/pixel/jpeg.hpp"
#include "cscam/pixel/plan.hpp"

namespace cscam::camera {

/// Decodes each compressed picture once, however many channels ask for it. For any thread.
class SharedDecoder {
 public:
  explicit SharedDecoder(pixel::Size limit) : limit_(limit) {}

  /// Null if the picture is corrupt.
  FrameRef decode(const Picture& picture);

  /// How many were corrupt since the last `reset_count()`.
  std::uint64_t corrupt() const { return corrupt_; }
  void reset_count() { corrupt_ = 0; }

  /// Gives its memory back, unless it is at work.
  void rest();

 private:
  const pixel::Size limit_;
  std::atomic<std::uint64_t> corrupt_{0};
  std::mutex mutex_;
  std::optional<pixel::JpegDecoder> decoder_;
  FramePool pool_;
  Picture decoded_;
};

/// What a reader wants made of each picture.
struct Target {
  /// `own`: a result never is the picture's own frame, and is never needed again.
  enum class Frames : std::uint8_t { shared, own };

  pixel::FrameFormat format;
  pixel::Intent intent;
  Frames frames = Frames::shared;

  bool operator==(const Target&) const = default;
};

/// Replans when the source or the tuning change, and converts the same picture only once.
/// For one thread. Its functions return null if the picture is corrupt or memory has run out.
class Converter {
 public:
  Converter(const Target& target, SharedDecoder& decoder, unsigned threads);

  /// The result may lie in `room`, and is then not kept.
  FrameRef convert(const Picture& picture, const ControlValues& tuning,
                   TargetBuffer room = nullptr);
  FrameRef convert(const Placeholder& placeholder, ControlValues tuning, Clock::time_point time);

  const Target& target() const { return target_; }
  const std::vector<std::string>& stages() const { return stages_; }
  std::uint64_t conversions() const { return conversions_; }

 private:
  enum class Route : std::uint8_t { unchanged, planned, decoded };
  /// All that a plan depends on, but the target.
  struct Job {
    pixel::FrameFormat source;
    ControlValues tuning;
    pixel::Content content;
    Route route;

    bool operator==(const Job&) const = default;
  };

  bool is_current(std::uint64_t serial, const ControlValues& tuning) const;
  /// These two take `room` away if they use it.
  FrameRef produce(const Picture& picture, const ControlValues& tuning, TargetBuffer& room);
  FrameRef run_plan(const Job& job, std::span<const std::uint8_t> source, TargetBuffer& room);
  FrameRef unchanged(const FrameRef& frame);

  const Target target_;
  SharedDecoder& decoder_;
  const unsigned threads_;

  std::optional<pixel::Plan> plan_;
  std::optional<Job> job_;
  std::vector<std::string> stages_;
  std::uint64_t conversions_ = 0;

  FramePool pool_;
  std::shared_ptr<Frame> canvas_;
  Picture result_;
  ControlValues result_tuning_;
};

}  // namespace cscam::camera
