// Converts between two raw formats, by the quickest way that suits them and on threads that pay.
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

class Conversion {
 public:
  /// The source is what lies within the window.
  Conversion(const Window& window, const FrameFormat& target, const Treatment& treatment,
             const std::optional<Rectangle>& compose, unsigned threads);

  void run(const ConstFrameView& source, const FrameView& target);
  std::vector<std::string> descriptions() const;

 private:
  std::size_t threads_that_pay() const;
  void run_part(std::size_t member, std::size_t part);

  Window source_;
  FrameFormat target_;
  Geometry geometry_;
  Borders borders_;
  std::optional<Shortcut> shortcut_;
  /// Without a shortcut, one for each member of the team.
  std::vector<Pipeline> pipelines_;
  std::size_t part_lines_;
  std::size_t parts_per_pass_;
  /// Set before the team runs, for each pass.
  std::array<SourceField, 2> source_fields_;
  std::array<TargetField, 2> target_fields_;
  std::optional<SliceThreads> slice_threads_;
};

}  // namespace cscam::pixel
