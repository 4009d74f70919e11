#include "feed/decode/repeated_times.hpp"

#include <doctest/doctest.h>

#include <vector>

namespace cscam::feed {
namespace {

/// Each frame claims to last 1. The results must also increase, except where the times go back.
void check_spread(const std::vector<double>& times, const std::vector<double>& expected) {
  RepeatedTimes repeated;
  double previous = 0;
  for (std::size_t index = 0; index < times.size(); ++index) {
    CAPTURE(index);
    const double given = repeated.spread(times[index], 1);
    CHECK(given == doctest::Approx(expected[index]));
    if (index > 0 && times[index] >= times[index - 1]) CHECK(given > previous);
    previous = given;
  }
}

TEST_CASE("frames that repeat a timestamp do not make a video last longer") {
  check_spread({0, 0, 2, 2, 4, 4}, {0, 1, 2, 3, 4, 5});
  check_spread({0, 0, 0, 1, 1, 1, 2, 2, 2, 3}, {0, 1, 2, 2, 2, 2, 2, 2, 2, 3});
  check_spread({7, 7, 7}, {7, 8, 9});
  check_spread({0, 0.5, 9, 0, 0}, {0, 0.5, 9, 0, 1});
}

}  // namespace
}  // namespace cscam::feed
