// Converts between two uncompressed formats.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "cscam/pixel/slice_threads.hpp"
#include "format/window.hpp"
#include "pipeline/borders.hpp"
#include "pipeline/pipeline.hpp"
#include "pipeline/shortcut.hpp"

namespace cscam::pixel {

/// Chooses a Shortcut or a Pipeline, and divides each large frame into slices for several threads.
/// A Plan owns it, and calls it from one thread at a time.
class Conversion {
 public:
  /// The source is what lies within the window.
  Conversion(const Window& window, const FrameFormat& target, const Treatment& treatment,
             const std::optional<Rectangle>& compose, unsigned threads);

  void run(const ConstFrameView& source, const FrameView& target);
  std::vector<std::string> descriptions() const;

 private:
  std::size_t useful_thread_count() const;
  void run_part(std::size_t member, std::size_t part);

  Window source_;
  FrameFormat target_;
  Geometry geometry_;
  Borders borders_;
  std::optional<Shortcut> shortcut_;
  /// One for each thread, or none if there is a shortcut.
  std::vector<Pipeline> pipelines_;
  std::size_t part_lines_;
  std::size_t parts_per_pass_;
  /// One for each pass. `run` sets them before the slice threads start, which only read them.
  std::array<SourceField, 2> source_fields_;
  std::array<TargetField, 2> target_fields_;
  std::optional<SliceThreads> slice_threads_;
};

}  // namespace cscam::pixel
