#include "feed/schedule.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <functional>
#include <vector>

#include "feed/decode/arrival_meter.hpp"

namespace cscam::feed {
namespace {

using Seconds = std::chrono::duration<double>;

/// A player whose clock moves only while it waits.
struct Rehearsal {
  /// When a frame that can be read from `arrival` on is shown, if it is.
  std::optional<double> play(std::optional<double> time, double duration, double arrival = 0,
                             std::optional<Backlog> backlog = {}) {
    now = std::max(now, arrival);
    const auto due =
        schedule.due_time({.time = time, .duration = duration, .backlog = backlog}, clock());
    if (!due) return std::nullopt;
    return now = std::max(now, Seconds{due->time_since_epoch()}.count());
  }

  Schedule::Clock::time_point clock() const {
    return Schedule::Clock::time_point{
        std::chrono::duration_cast<Schedule::Clock::duration>(Seconds{now})};
  }

  Schedule schedule{Schedule::WhenLate::skip};
  double now = 0;
};

constexpr int live_frames = 1800;

/// When each of a minute's frames of a live source, stamped as 30 fps, is shown.
std::vector<std::optional<double>> play_live(const std::function<double(int)>& arrival) {
  Rehearsal player;
  ArrivalMeter meter;
  std::vector<std::optional<double>> shown;
  for (int frame = 0, arrived = 0; frame < live_frames; ++frame) {
    const double now = std::max(player.now, arrival(frame));
    for (; arrived < live_frames && arrival(arrived) <= now; ++arrived)
      meter.add(Seconds{arrival(arrived)}, Seconds{1 / 30.0}, ArrivalMeter::clock_drift);
    const auto waiting = static_cast<std::size_t>(arrived - frame - 1);
    shown.push_back(player.play(frame / 30.0, 1 / 30.0, now,
                                Backlog{meter.real_time(), waiting, meter.burst()}));
  }
  return shown;
}

/// How long after its arrival the last frame is shown.
double final_delay(const std::function<double(int)>& arrival) {
  return play_live(arrival).back().value_or(1e9) - arrival(live_frames - 1);
}

TEST_CASE("a recording keeps its gaps, and its last frame lasts across the loop") {
  Rehearsal file;
  CHECK(file.play(5, 0.1) == 0);
  CHECK(file.play(75, 2).value_or(0) == doctest::Approx(70));
  CHECK(file.play(5, 0.1).value_or(0) == doctest::Approx(72));
  CHECK(file.play({}, 0.1).value_or(0) == doctest::Approx(72.1));
}

TEST_CASE("a recording carries on after a stall, without skipping or hurrying") {
  Rehearsal file;
  file.play(0, 1);
  CHECK(file.play(1, 1, 10).value_or(0) == doctest::Approx(10));
  CHECK(file.play(2, 1).value_or(0) == doctest::Approx(11));
}

TEST_CASE("a recording keeps its speed if its frames take too long to show") {
  const auto time_for_ten_seconds = [](Schedule::WhenLate when_late, double cost) {
    Rehearsal file{Schedule{when_late}};
    for (int frame = 0; frame <= 1000; ++frame) {
      if (!file.play(frame / 100.0, 0.01)) continue;
      file.now += cost;
      file.schedule.on_shown(file.clock());
    }
    return file.now;
  };
  CHECK(time_for_ten_seconds(Schedule::WhenLate::skip, 0.02) < 10.5);
  CHECK(time_for_ten_seconds(Schedule::WhenLate::skip, 0.4) < 11.5);
  CHECK(time_for_ten_seconds(Schedule::WhenLate::slow_down, 0.02) > 20);
}

TEST_CASE("a recording that decodes too slowly is told how late it is") {
  Rehearsal file;
  for (int frame = 0; frame <= 30; ++frame) {
    CHECK(file.play(frame / 10.0, 0.1, frame / 5.0));
    file.schedule.on_shown(file.clock());
    const double late = frame < 3 ? 0 : frame / 10.0;
    CHECK(Seconds{file.schedule.lateness()}.count() == doctest::Approx(late));
  }
}

TEST_CASE("a live source is not late, whatever its clock and the network do") {
  CHECK(final_delay([](int frame) { return frame / 30.1; }) < 0.01);
  CHECK(final_delay([](int frame) { return frame / 29.0; }) < 0.01);
  CHECK(final_delay([](int frame) { return frame / 10.0; }) < 0.01);
  // A stall of five seconds.
  CHECK(final_delay([](int frame) { return std::max(frame / 30.0, frame > 300 ? 15.0 : 0); }) <
        0.01);
  // A server that starts with the eight seconds since its last key frame.
  CHECK(final_delay([](int frame) { return std::max(frame / 30.0 - 8, 0.0); }) < 0.01);
}

TEST_CASE("a live source that comes in fragments plays smoothly") {
  const auto shown = play_live([](int frame) { return (frame - frame % 15) / 30.0; });
  for (int frame = 300; frame < live_frames; ++frame) {
    const double step = shown[frame].value_or(1e9) - shown[frame - 1].value_or(0);
    REQUIRE(step > 0.025);
    REQUIRE(step < 0.1);
  }
}

TEST_CASE("a sender that is ahead plays by its timestamps, and loses no frame") {
  for (const double rate : {1e6, 300.0, 60.0}) {
    CAPTURE(rate);
    const auto shown = play_live([&](int frame) { return frame / rate; });
    CHECK(std::ranges::count(shown, std::optional<double>{}) == 0);
    CHECK(shown.back().value_or(0) == doctest::Approx(1799 / 30.0));
  }
}

}  // namespace
}  // namespace cscam::feed
