// The accuracy bounds, for every value of every colorimetry field.
#include "cscam/pixel/spec.hpp"
#include "pixel/all_values.hpp"
#include "pixel/checks.hpp"

namespace cscam::test {
namespace {

/// Large enough for the bounds on bias and on the share of larger errors.
void check_large(std::string_view source, std::string_view target,
                 Pattern pattern = Pattern::colours) {
  check(trial_of(fmt::format("260x16,{}", source), target, pattern));
}

TEST_SUITE_BEGIN("colour");

TEST_CASE("every format is within one code and unbiased, to and from the common ones") {
  for (const pixel::PixelFormat* format : raw_formats()) {
    const std::string name = pixel::to_string(format->fourcc);
    for (const char* common : {"NV12", "XR24"}) {
      check_large(name, common);
      check_large(common, name);
    }
  }
}

TEST_CASE("every encoding and range is within one code and unbiased") {
  const Choose choose = seeded(2);
  const auto ycbcr = [&] { return std::array{"YUYV", "NV12", "YU12", "UYVY", "NV21"}[choose(5)]; };
  std::vector<std::string> specs;
  for (const Encoding encoding : all_ycbcr_encodings) {
    for (const Quantization range : all_quantizations) {
      specs.push_back(fmt::format("ycbcr={},{}", to_string(encoding), to_string(range)));
    }
  }
  for (const std::string& first : specs) {
    for (const char* rgb : {"RGB3", "BGR3", "XR24", "AB24", "XR24,limited"}) {
      for (const Pattern pattern : {Pattern::colours, Pattern::codes}) {
        check_large(fmt::format("{},{}", ycbcr(), first), rgb, pattern);
      }
      check_large(rgb, fmt::format("{},{}", ycbcr(), first));
    }
    for (const std::string& second : specs) {
      check_large(fmt::format("{},{}", ycbcr(), first), fmt::format("{},{}", ycbcr(), second));
    }
  }
}

constexpr std::array curve_formats{"YU12", "NV12", "YUYV", "XR24", "RGB3", "P010"};

TEST_CASE("every transfer function converts to every other") {
  const Choose choose = seeded(3);
  for (const Transfer from : all_transfers) {
    for (const Transfer to : all_transfers) {
      for (const char* format : curve_formats) {
        check_large(fmt::format("{},xfer={}", format, to_string(from)),
                    fmt::format("{},xfer={}", curve_formats[choose(6)], to_string(to)),
                    choose(4) == 0 ? Pattern::codes : Pattern::colours);
      }
    }
  }
}

TEST_CASE("every colorspace converts to every other") {
  const Choose choose = seeded(4);
  for (const Colorspace from : all_colorspaces) {
    for (const Colorspace to : all_colorspaces) {
      check_large(fmt::format("YU12,{}", to_string(from)), to_string(to));
      const auto side = [&](Colorspace colorspace) {
        const char* format = curve_formats[choose(6)];
        return fmt::format("{},colorspace={},xfer={}", format, to_string(colorspace),
                           to_string(all_transfers[choose(all_transfers.size())]));
      };
      const std::string source = side(from);
      check_large(source, side(to), choose(4) == 0 ? Pattern::codes : Pattern::colours);
    }
  }
}

TEST_CASE("the conversions that cameras meet most hold on many more colours") {
  for (const auto& [source, target] : {std::pair{"YU12,srgb", "bt709"},
                                       {"YU12,bt709", "bt2020"},
                                       {"YUYV,bt709", "NV12,bt2020,pq"},
                                       {"NV12,bt2020", "YUYV,srgb"},
                                       {"P010,bt2020,pq", "YU12,bt709"},
                                       {"NV12,bt709", "XR24"},
                                       {"XR24,bt709", "NV12"}}) {
    for (const Pattern pattern : {Pattern::colours, Pattern::codes}) {
      check(trial_of(fmt::format("512x256,{}", source), target, pattern));
    }
  }
}

TEST_CASE("any colorimetry goes with any formats") {
  check_random(5, 2000, {.linear_light = true});
}

TEST_CASE("picture controls and flips go with any formats") {
  check_random(6, 1500, {.controls = true});
  check_random(7, 500, {.strides = true, .linear_light = true, .controls = true});
}

TEST_CASE("picture controls are unbiased") {
  for (const char* source : {"YUYV", "NV12,bt709", "RGB3"}) {
    for (const char* target : {"", "YU12", "XR24"}) {
      Trial trial = trial_of(fmt::format("260x16,{}", source), target, Pattern::colours);
      trial.options.adjustments = {
          .brightness = 0.1, .contrast = 0.83, .saturation = 1.3, .hue = 1};
      check(trial);
    }
  }
}

TEST_SUITE_END();

}  // namespace
}  // namespace cscam::test
