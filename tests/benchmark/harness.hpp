// Frames to cycle over, and timings by Google Benchmark.
#pragma once

#include <hwy/aligned_allocator.h>

#include <functional>
#include <map>
#include <string>

#include "pixel/trial.hpp"

namespace cscam::test {

/// Converts the frame at the first address into the second.
using Converter = std::function<void(const std::uint8_t*, std::uint8_t*)>;

Converter plan_converter(const Trial& trial);
/// A plain copy of the mean of the two frames' bytes, which is as much traffic as a conversion has.
Converter copy_converter(const Trial& trial);

/// Eight frames in and eight out, so that none stays in the nearer caches, as in a camera.
class FrameCycle {
 public:
  /// Each input holds `content`, repeated if need be. Every frame has room for `bytes`.
  FrameCycle(const Bytes& content, std::size_t bytes);

  void convert_next(const Converter& convert);

 private:
  static constexpr std::size_t count = 8;
  std::array<hwy::AlignedFreeUniquePtr<std::uint8_t[]>, count> inputs_, outputs_;
  std::size_t next_ = 0;
};

/// One frame, through memory that is aligned as FrameCycle's is.
Bytes convert_once(const Converter& convert, const Bytes& frame, std::size_t output_bytes);

using Jobs = std::map<std::string, std::function<void()>>;
/// Milliseconds of processor time for each job: the best of its repetitions, which take turns with
/// those of the other jobs.
std::map<std::string, double> time_jobs(const Jobs& jobs);
/// Whether --benchmark_filter lets a case of this name through.
bool is_selected(const std::string& name);

void compare_with_peers(bool avx2_at_most);
void time_tone_mapping();
void time_jpeg();
void sweep_pairs();
void time_planning();
void time_sizes();

}  // namespace cscam::test
