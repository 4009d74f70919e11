// The parts of the camera that can be tested without the driver.
#include <doctest/doctest.h>

#include <algorithm>
#include <random>
#include <set>
#include <utility>
#include <vector>

#include "camera/frame.hpp"
#include "camera/pacing.hpp"
#include "camera/placeholder.hpp"
#include "system/log.hpp"

namespace cscam::test {
namespace {

using camera::Clock;
using camera::Interval;
using namespace std::chrono_literals;

/// Arrival times at a steady rate, each late by up to `jitter`.
std::vector<Clock::time_point> arrivals(Interval interval, int count, Clock::duration jitter) {
  std::mt19937 random{7};
  std::uniform_int_distribution<Clock::rep> delay{0, jitter.count()};
  std::vector<Clock::time_point> times(count);
  for (int i = 0; i < count; ++i) {
    times[i] = Clock::time_point{1h + i * interval.duration() + Clock::duration{delay(random)}};
  }
  return times;
}

TEST_CASE("the rate meter names usual rates through jitter and a burst at the start") {
  for (const Interval interval : {Interval{1, 15}, {1001, 30000}, {1, 30}, {1, 60}, {1, 7}}) {
    camera::RateMeter meter;
    std::vector<Clock::time_point> times = arrivals(interval, 200, 10ms);
    std::fill_n(times.begin(), 5, times[5]);
    for (const Clock::time_point time : times) meter.add(time);
    CHECK(meter.interval({}) == interval);
    CHECK(meter.interval(Interval{1, 120}) == interval);
  }
}

TEST_CASE("thinning keeps an even share, and everything at the wanted rate") {
  const auto gaps = [](Interval source, Interval wanted, Clock::duration jitter) {
    camera::Decimator decimator;
    std::vector<int> result;
    int since = 0;
    for (const Clock::time_point time : arrivals(source, 601, jitter)) {
      ++since;
      if (decimator.keep(time, wanted.duration(), source.duration())) {
        result.push_back(std::exchange(since, 0));
      }
    }
    return std::vector(result.begin() + 1, result.end());
  };
  CHECK(gaps({1, 30}, {1, 30}, 30ms) == std::vector(600, 1));
  CHECK(gaps({1, 60}, {1, 30}, 5ms) == std::vector(300, 2));
  CHECK(gaps({1, 30}, {1, 5}, 10ms) == std::vector(100, 6));
  CHECK(std::abs(static_cast<int>(gaps({1, 30}, {1, 25}, 10ms).size()) - 500) <= 2);
}

TEST_CASE("a frame is reused only when nobody refers to it") {
  camera::FramePool pool;
  const pixel::FrameFormat format = camera::canvas_format({8, 8});
  camera::FrameRef held = pool.acquire(format);
  const camera::Frame* const address = held.get();
  CHECK(pool.acquire(format).get() != address);
  held.reset();
  CHECK(pool.acquire(format).get() == address);
}

TEST_CASE("text from clients cannot forge a line or steer a terminal") {
  CHECK(log::printable("a\nb\x1b[2J") == "a\\x0ab\\x1b[2J");
  CHECK(log::printable("\x9b") == "\\x9b");
  CHECK(log::printable("\xc2\x9b").ends_with("\\x9b"));
  CHECK(log::printable("Großes Bild – 写真") == "Großes Bild – 写真");
}

}  // namespace
}  // namespace cscam::test
