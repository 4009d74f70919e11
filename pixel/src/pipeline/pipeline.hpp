// The chain of steps for a general conversion: read, resample, convert colour, write. Steps that
// are not needed are left out.
#pragma once

#include <optional>

#include "pipeline/bilinear_stage.hpp"
#include "pipeline/fixed_stage.hpp"
#include "pipeline/floating_stage.hpp"
#include "pipeline/fused_stage.hpp"
#include "pipeline/light_stage.hpp"
#include "pipeline/resampler.hpp"
#include "pipeline/writer.hpp"

namespace cscam::pixel {

/// Runs the chain on bands of a few lines, which stay in the cache. It holds scratch memory, so a
/// Conversion owns one copy for each thread.
class Pipeline {
 public:
  /// The geometry must outlive it.
  Pipeline(const FrameFormat& source, const FrameFormat& target, const Treatment& treatment,
           const Geometry& geometry);

  const std::vector<std::string>& descriptions() const { return descriptions_; }
  /// Roughly, the time for a pixel as a multiple of a copy's.
  std::size_t effort() const { return fixed_ ? 1 : 4; }

  /// Makes some of the picture's lines. `first` is a multiple of `max_band_lines`.
  void run(const Pass& pass, const SourceField& source, const TargetField& target,
           std::size_t first, std::size_t count);

 private:
  void choose_stages(const Recipe& recipe);
  void gather(const Pass& pass, std::size_t first, std::size_t lines, Band& band);
  Band convert(const Band& band, std::size_t line, std::size_t lines);
  void look_ahead(const Pass& pass, std::size_t line);

  const Geometry* geometry_;
  std::size_t band_lines_;
  Lookahead lookahead_;
  Reader reader_;
  std::optional<Resampler> resampler_;
  /// The rows as the colour conversion gets them.
  RowFormat rows_;
  /// The channels that are read. The others are neutral chroma and opaque alpha.
  std::vector<std::size_t> channels_;
  Scratch constants_;
  FixedStage alpha_;
  /// One of these three converts the colour.
  std::optional<FixedStage> fixed_;
  std::optional<LinearLightStage> light_;
  std::optional<FloatingStage> floating_;
  Writer writer_;
  /// If one of these two is set, it replaces all of the steps above.
  std::optional<FusedStage> fused_;
  std::optional<BilinearStage> bilinear_;
  std::vector<std::string> descriptions_;
};

}  // namespace cscam::pixel
