// One conversion, run on every instruction set and held against the reference.
#pragma once

#include <functional>
#include <string>

#include "cscam/pixel/plan.hpp"
#include "reference/reference.hpp"

namespace cscam::test {

using reference::Bytes;
using reference::Pattern;

struct Trial {
  pixel::FrameFormat source;
  pixel::FrameFormat target;
  pixel::PlanOptions options;
  /// Scaling and deinterlacing are always tried on the smooth one.
  Pattern pattern = Pattern::codes;
  /// Chooses the picture and the alignment.
  std::uint32_t seed = 1;
  /// Off where the bounds do not apply, as when scaling a picture that cannot stay smooth.
  bool judge_pixels = true;
  pixel::Rendering rendering;
  pixel::Presentation presentation;
};

/// Empty if the plan keeps its promises: the accuracy bounds, spare bits, no allocation, and no
/// access outside the picture. Otherwise it says what went wrong, and how to see it again.
std::string find_fault(const Trial& trial);

/// Gives a number below its argument: from a seeded generator, or from a fuzzer's input.
using Choose = std::function<std::uint32_t(std::uint32_t)>;
Choose seeded(std::uint32_t seed);

/// What a random trial varies, besides its formats, size, range, encoding and alpha.
struct Variety {
  bool strides = false;
  bool linear_light = false;
  bool fields = false;
  bool controls = false;
  bool scaling = false;
};

const std::vector<const pixel::PixelFormat*>& raw_formats();

/// A null format is chosen too.
Trial random_trial(const Choose& choose, Variety variety,
                   const pixel::PixelFormat* source = nullptr,
                   const pixel::PixelFormat* target = nullptr);

/// Shorthands by SPEC. The target's is relative to the source's.
pixel::FrameFormat format_of(std::string_view spec);
Trial trial_of(std::string_view source, std::string_view target, Pattern pattern = Pattern::codes);
Bytes run_plan(const Trial& trial, const Bytes& frame);

}  // namespace cscam::test
