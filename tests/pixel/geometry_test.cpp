// Fields, scaling and threads.
#include <algorithm>
#include <cstdlib>

#include "cscam/pixel/spec.hpp"
#include "pixel/all_values.hpp"
#include "pixel/checks.hpp"
#include "pixel/instruction_sets.hpp"
#include "reference/accuracy.hpp"
#include "reference/describe.hpp"
#include "reference/layout.hpp"

namespace cscam::test {
namespace {

using reference::describe;

/// Every sample is `code(x, y)`, by its place in its own channel.
template <class Code>
Bytes painted(const pixel::FrameFormat& format, Code code) {
  reference::Samples samples = reference::blank_samples(describe(format));
  for (reference::Grid<double>& grid : samples) {
    for (int y = 0; y < grid.height; ++y) {
      for (int x = 0; x < grid.width; ++x) grid.at(x, y) = code(x, y);
    }
  }
  return reference::write_samples(describe(format), samples);
}

double worst_error(const Trial& trial, const Bytes& frame) {
  return reference::Expectation{describe(trial.source), frame, describe(trial.target)}
      .errors_of(run_plan(trial, frame))
      .worst;
}

int largest_difference(const Bytes& one, const Bytes& other) {
  REQUIRE(one.size() == other.size());
  int largest = 0;
  for (std::size_t at = 0; at < one.size(); ++at)
    largest = std::max(largest, std::abs(one[at] - other[at]));
  return largest;
}

/// Scales planar frames by one of the ratios around the limits of the bilinear kernel.
Trial bilinear_trial(const Choose& choose) {
  const std::array sources{"YU12", "YV12", "YM12", "422P"};
  const std::array targets{"YU12", "YV12", "422P", "NV12", "NV21", "NV16", "YUYV",
                           "UYVY", "RGB3", "BGR3", "XR24", "BX24", "AB24"};
  const std::array<std::pair<unsigned, unsigned>, 8> ratios{
      {{3, 2}, {2, 1}, {4, 3}, {5, 4}, {7, 4}, {2, 3}, {1, 2}, {1, 9}}};
  const auto [from, to] = ratios[choose(ratios.size())];
  const unsigned across = 2 * (128 / to + choose(50));
  const unsigned down = 2 + 2 * choose(4);
  Trial trial = trial_of(
      fmt::format("{}x{},{},bt709", from * across, from * down, sources[choose(sources.size())]),
      fmt::format("{}x{},{},ycbcr={}", to * across + 4 * choose(2), to * down + 4 * choose(2),
                  targets[choose(targets.size())], choose(2) == 0 ? "601" : "709"));
  trial.options.adjustments.flip_vertical = choose(4) == 0;
  trial.seed = choose(1 << 16);
  return trial;
}

TEST_SUITE_BEGIN("geometry");

TEST_CASE("every field order converts to every other") {
  for (const Field from : all_fields) {
    for (const Field to : all_fields) {
      for (const auto& [source, target] : {std::pair{"YUYV", "YUYV"},
                                           {"YU12", "NM12"},
                                           {"RGB3", "NV12"},
                                           {"NV12", "XR24"},
                                           {"YUV9", "YU12"},
                                           {"RGGB", "BG10"}}) {
        check(trial_of(fmt::format("260x16,{},field={}", source, to_string(from)),
                       fmt::format("{},field={}", target, to_string(to))));
      }
    }
  }
}

TEST_CASE("fields go with any formats, colorimetry and controls") {
  check_random(8, 1500, {.strides = true, .fields = true});
  check_random(9, 700, {.linear_light = true, .fields = true, .controls = true});
}

TEST_CASE("scaling and 4:2:0 chroma never mix two fields") {
  for (const char* source : {"YUYV", "YU12", "NV24"}) {
    for (const char* target : {"NV12", "NV12,24x16", "YUYV,seq_bt,72x48", "YU12,12x4,alternate",
                               "YU12,progressive", "NV12,24x8,bottom", "YUYV,30x20,progressive"}) {
      const Trial trial = trial_of(fmt::format("48x32,interlaced,{}", source), target);
      INFO(fmt::format("{} to {}", source, target));
      CHECK(worst_error(trial,
                        painted(trial.source, [](int, int y) { return y % 2 ? 200 : 60; })) == 0);
    }
  }
}

TEST_CASE("scaling goes with any formats, colorimetry, fields and controls") {
  check_random(10, 1200, {.strides = true, .scaling = true});
  check_random(11, 800, {true, true, true, true, true});
}

TEST_CASE("scaling keeps a steep ramp in its place, in luma and in chroma") {
  for (const char* format : {"GREY", "YU12", "NV12", "YUYV", "XR24", "RGB3"}) {
    for (const char* size : {"16x16", "12x12", "36x36", "48x48", "70x70"}) {
      const Trial trial = trial_of(fmt::format("24x24,{}", format), size);
      // A subsampled channel has half the samples, and so half the slope.
      const double slack = trial.source.pixel_format().subsampling.horizontal > 1 ? 3 : 1;
      INFO(fmt::format("{} to {}", format, size));
      CHECK(worst_error(trial, painted(trial.source, [](int x, int) { return 10 * x; })) <= slack);
      CHECK(worst_error(trial, painted(trial.source, [](int, int y) { return 10 * y; })) <= slack);
    }
  }
}

TEST_CASE("fine detail averages out when a picture shrinks") {
  for (const char* format : {"GREY", "YU12", "XR24"}) {
    for (const char* size : {"40x40", "24x24", "20x20", "14x14"}) {
      const Trial trial = trial_of(fmt::format("120x120,{}", format), fmt::format("YM24,{}", size));
      const Bytes checks =
          painted(trial.source, [](int x, int y) { return (x + y) % 2 ? 192 : 64; });
      INFO(fmt::format("{} to {}", format, size));
      CHECK(worst_error(trial, checks) <= 8);
    }
  }
}

TEST_CASE("camera sizes scale with their aspect kept") {
  check(trial_of("1280x720,YUYV", "640x480,YU12"));
  check(trial_of("640x480,YU12,bt709", "1366x768,BGR3"));
  check(trial_of("1920x1080,NV12", "320x240"));
}

TEST_CASE("planar frames scale to the common layouts within the bounds") {
  const Choose choose = seeded(12);
  for (int index = 0; index < 300; ++index) check(bilinear_trial(choose));
}

// The bounds for scaling apply only to smooth pictures, on which a misplaced tap would not show.
TEST_CASE("noise scales alike from planar and from semi-planar frames") {
  const Choose choose = seeded(13);
  for (int index = 0; index < 300; ++index) {
    Trial planar = bilinear_trial(choose);
    planar.rendering.content.siting =
        std::array{pixel::Siting::centre, pixel::Siting::left, pixel::Siting::top_left}[choose(3)];
    const bool is_420 = planar.source.pixel_format().subsampling.vertical == 2;
    const Trial repack = trial_of(to_string(planar.source), is_420 ? "NV12" : "NV16");
    Trial semi_planar = planar;
    semi_planar.source = repack.target;
    const Bytes noise = painted(planar.source, [&](int, int) { return choose(256); });
    const Bytes expected = run_plan(semi_planar, run_plan(repack, noise));
    for (const InstructionSet& set : instruction_sets()) {
      const InstructionLimit limit{set};
      INFO(fmt::format("{} to {}, {}", to_string(planar.source), to_string(planar.target),
                       set.name));
      CHECK(largest_difference(run_plan(planar, noise), expected) <= 1);
    }
  }
}

TEST_CASE("a plan gives the same frame on any number of threads, time after time") {
  for (const auto& [source, target] : {std::pair{"1920x1080,YUYV", "NV12,full"},
                                       {"1920x1082,YU12,bt709", "bt2020"},
                                       {"1920x1080,NV12,interlaced", "1280x1024,XR24,progressive"},
                                       {"1920x1080,YU12", "3840x2160,NV12"},
                                       {"1922x1084,RGGB,seq_bt", "YU12,alternate"}}) {
    Trial trial = trial_of(source, target);
    const Bytes frame = reference::make_frame(describe(trial.source), Pattern::codes, 1);
    const Bytes expected = run_plan(trial, frame);
    for (const unsigned threads : {2, 3}) {
      pixel::Plan plan{trial.source, trial.target, {.threads = threads}};
      for (int round = 0; round < 2; ++round) {
        Bytes output(expected.size());
        plan.run(pixel::view_of(trial.source, std::span{frame}),
                 pixel::view_of(trial.target, std::span{output}));
        CHECK_MESSAGE(output == expected, to_string(trial.target), " on threads: ", threads);
      }
    }
  }
}

TEST_CASE("threads keep the bounds and allocate nothing") {
  Trial trial = trial_of("1280x720,YUYV,srgb", "NV12,bt709");
  trial.options = {{.flip_vertical = true}, 3};
  check(trial);
}

TEST_SUITE_END();

}  // namespace
}  // namespace cscam::test
