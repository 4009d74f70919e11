// Any two formats, sizes, strides, fields, labels and controls, held against the reference.
#include <fuzzer/FuzzedDataProvider.h>

#include "fuzz/require.hpp"
#include "pixel/trial.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace cscam::test;
  FuzzedDataProvider input{data, size};
  const Choose choose = [&](std::uint32_t count) {
    return input.ConsumeIntegralInRange<std::uint32_t>(0, count - 1);
  };
  const auto maybe = [&] { return input.ConsumeBool(); };
  Trial trial = random_trial(choose, {maybe(), maybe(), maybe(), maybe(), maybe()});

  // Shapes that no test would think of: a sliver into a square, or the other way.
  const auto reshape = [&](cscam::pixel::FrameFormat& format) {
    const std::uint32_t width = 1 + choose(1 << choose(12));
    format = {format.pixel_format(),
              {width, 1 + choose(4096 / width)},
              format.colorimetry(),
              format.field(),
              format.strides()};
  };
  if (maybe()) {
    reshape(trial.source);
    reshape(trial.target);
    trial.judge_pixels = false;
  }
  const std::string fault = find_fault(trial);
  require(fault.empty(), fault);
  return 0;
}
