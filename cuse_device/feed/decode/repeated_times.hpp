// Gives distinct times to frames whose file repeats a timestamp.
#pragma once

#include <limits>

namespace cscam::feed {

/// Moves a frame that repeats a timestamp to the end of the previous frame. The next new timestamp
/// keeps its place, so that the video lasts as long as its file says.
class RepeatedTimes {
 public:
  double spread(double time, double duration) {
    constexpr double instant = 1e-6;
    if (time == stated_) {
      given_ += crowded_ ? instant : duration_;
    } else {
      crowded_ = time > stated_ && time <= given_;
      given_ = crowded_ ? given_ + instant : time;
    }
    stated_ = time;
    duration_ = duration;
    return given_;
  }

 private:
  /// These three are of the previous frame.
  double stated_ = std::numeric_limits<double>::infinity();
  double given_ = 0;
  double duration_ = 0;
  /// Earlier repeats have already used up the time until `stated_`.
  bool crowded_ = false;
};

}  // namespace cscam::feed
