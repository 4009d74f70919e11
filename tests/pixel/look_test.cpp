// The look intent.
#include "pixel/checks.hpp"

namespace cscam::test {
namespace {

Bytes looked(std::string_view source, std::string_view target, const Bytes& frame) {
  Trial trial = trial_of(source, target);
  trial.rendering.intent = pixel::Intent::look;
  return run_plan(trial, frame);
}

TEST_SUITE_BEGIN("look");

TEST_CASE("ordinary SDR keeps its codes, which the exact intent moves") {
  const Bytes card{30, 30, 30, 85, 85, 85, 160, 160, 160, 194, 150, 130};
  for (const char* from : {"srgb", "bt709", "smpte170m", "smpte240m", "470bg"}) {
    for (const char* to : {"srgb", "bt709", "smpte170m", "smpte240m", "470bg"}) {
      CHECK(looked(fmt::format("4x1,RGB3,{}", from), to, card) == card);
    }
  }
  CHECK(run_plan(trial_of("4x1,RGB3,srgb", "bt709"), card)[0] == 15);
}

TEST_CASE("a wide gamut is converted, and its greys keep their codes") {
  const Bytes seen = looked("2x1,RGB3,bt2020", "srgb", {30, 30, 30, 160, 100, 100});
  CHECK(Bytes(seen.begin(), seen.begin() + 3) == Bytes{30, 30, 30});
  CHECK(seen[3] > 180);
}

TEST_CASE("linear light is converted") {
  CHECK(looked("1x1,GREY,linear", "xfer=srgb", {55}) == Bytes{128});
}

TEST_CASE("any labels go with any formats") {
  const Choose choose = seeded(11);
  for (int count = 0; count < 800; ++count) {
    Trial trial = random_trial(choose, {.light = true, .controls = count % 4 == 0});
    trial.rendering.intent = pixel::Intent::look;
    check(trial);
  }
}

TEST_SUITE_END();

}  // namespace
}  // namespace cscam::test
