// A progress bar on standard error, if that is a terminal.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string_view>

namespace cscam::cli {

/// `convert` owns one, on the main thread.
class Progress {
 public:
  Progress();
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  /// Takes the bar away.
  ~Progress();

  /// `fraction` runs from 0 to 1. Without it only the count and the rate show.
  void update(std::uint64_t frames, std::optional<double> fraction);
  /// Leaves `summary` in the bar's place.
  void finish(std::string_view summary);

 private:
  using Clock = std::chrono::steady_clock;

  bool on_terminal_;
  Clock::time_point start_ = Clock::now();
  std::optional<Clock::time_point> drawn_;
};

}  // namespace cscam::cli
