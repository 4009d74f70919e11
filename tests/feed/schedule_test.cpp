#include "feed/schedule.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <functional>

namespace cscam::feed {
namespace {

using Seconds = std::chrono::duration<double>;

/// A player whose clock moves only while it waits.
struct Rehearsal {
  explicit Rehearsal(Pace pace) : schedule(pace, {}) {}

  /// When a frame that can be read from `arrival` on is shown, if it is.
  std::optional<double> play(std::optional<double> time, double duration, double arrival = 0) {
    const double waited = std::max(0.0, arrival - now);
    now += waited;
    const auto due =
        schedule.due_time({.time = time, .duration = duration, .waited = waited},
                          Schedule::Clock::time_point{
                              std::chrono::duration_cast<Schedule::Clock::duration>(Seconds{now})});
    if (!due) return std::nullopt;
    return now = std::max(now, Seconds{due->time_since_epoch()}.count());
  }

  /// How long after its arrival the last of a minute's frames, stamped as 30 fps, is shown.
  double final_delay(const std::function<double(int)>& arrival) {
    constexpr int frames = 1800;
    for (int frame = 0; frame < frames; ++frame) play(frame / 30.0, 1 / 30.0, arrival(frame));
    return now - arrival(frames - 1);
  }

  Schedule schedule;
  double now = 0;
};

TEST_CASE("a recording keeps its gaps, and its last frame lasts across the loop") {
  Rehearsal file{Pace::recorded};
  CHECK(file.play(5, 0.1) == 0);
  CHECK(file.play(75, 2).value_or(0) == doctest::Approx(70));
  CHECK(file.play(5, 0.1).value_or(0) == doctest::Approx(72));
  CHECK(file.play({}, 0.1).value_or(0) == doctest::Approx(72.1));
}

TEST_CASE("a recording carries on after a stall, without skipping or hurrying") {
  Rehearsal file{Pace::recorded};
  file.play(0, 1);
  CHECK(file.play(1, 1, 10).value_or(0) == doctest::Approx(10));
  CHECK(file.play(2, 1).value_or(0) == doctest::Approx(11));
}

TEST_CASE("a live source is not late, whatever its clock and the network do") {
  const auto stalled = [](int frame) {
    return frame > 300 ? std::max(frame / 30.0, 15.0) : frame / 30.0;
  };
  CHECK(Rehearsal{Pace::live}.final_delay([](int frame) { return frame / 30.1; }) < 0.1);
  CHECK(Rehearsal{Pace::live}.final_delay([](int frame) { return frame / 29.0; }) < 0.1);
  CHECK(Rehearsal{Pace::untimed}.final_delay([](int frame) { return frame / 60.0; }) < 0.1);
  for (const Pace pace : {Pace::piped, Pace::live, Pace::untimed}) {
    CAPTURE(pace);
    CHECK(Rehearsal{pace}.final_delay(stalled) < 0.1);
  }
}

TEST_CASE("a pipe whose writer is ahead plays by its timestamps") {
  CHECK(Rehearsal{Pace::piped}.final_delay([](int) { return 0.0; }) ==
        doctest::Approx(1799 / 30.0));
}

}  // namespace
}  // namespace cscam::feed
