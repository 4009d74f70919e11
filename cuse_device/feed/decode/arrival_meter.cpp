#include "feed/decode/arrival_meter.hpp"

#include <algorithm>
#include <utility>

namespace cscam::feed {
namespace {

/// Networks, encoders and busy machines delay one frame by this much more than another.
constexpr ArrivalMeter::Seconds arrival_jitter{0.15};
/// A real-time sender may send a fragment of this length at once.
constexpr ArrivalMeter::Seconds longest_fragment{3};

}  // namespace

void ArrivalMeter::add(Seconds arrival, Seconds step, const Tolerance& tolerance) {
  const bool first = last_arrival_ < Seconds{};
  const Seconds gap = first ? Seconds{} : arrival - last_arrival_;
  // The timestamps of a sender that has restarted may jump by any amount.
  if (step > longest_live_step) step = gap;
  const Seconds least_gap = step / tolerance.fastest;
  last_arrival_ = arrival;
  elapsed_ += gap;
  lead_ += least_gap - gap;

  if (gap > std::max(least_gap / 2, Seconds{0.002})) {
    // The backlog after one stall is not a usual burst.
    burst_ = std::min(std::exchange(previous_burst_, current_burst_), current_burst_);
    current_burst_ = 0;
    judge(tolerance);
  } else if (real_time_ && lead_ > longest_fragment) {
    judge(tolerance);
  }
  ++current_burst_;
}

void ArrivalMeter::judge(const Tolerance& tolerance) {
  if (real_time_) {
    if (lead_ <= arrival_jitter) return;
    real_time_ = false;
    trial_ *= 2;
    return restart();
  }
  // A file's sender may be slow for a while, and what it has sent ahead must not be skipped then.
  const bool slow = !tolerance.guessed && lead_ < -arrival_jitter;
  if (!measuring_ || slow || lead_ > arrival_jitter) return restart();
  real_time_ = ++waits_ >= 2 && elapsed_ >= trial_;
}

void ArrivalMeter::restart() {
  measuring_ = true;
  elapsed_ = lead_ = {};
  waits_ = 0;
}

void ArrivalMeter::note_pause() {
  measuring_ = false;
}

}  // namespace cscam::feed
