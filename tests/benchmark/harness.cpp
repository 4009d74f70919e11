#include "benchmark/harness.hpp"

#include <benchmark/benchmark.h>
#include <regex.h>

#include <algorithm>
#include <cstring>
#include <memory>

namespace cscam::test {
namespace {

class BestTimes : public benchmark::BenchmarkReporter {
 public:
  bool ReportContext(const Context&) override { return true; }

  void ReportRuns(const std::vector<Run>& runs) override {
    for (const Run& run : runs) {
      if (run.run_type != Run::RT_Iteration) continue;
      const double time = 1000 * run.cpu_accumulated_time / run.iterations;
      double& best = times.try_emplace(run.run_name.function_name, time).first->second;
      best = std::min(best, time);
    }
  }

  std::map<std::string, double> times;
};

/// Some peers read or write a little past the end.
hwy::AlignedFreeUniquePtr<std::uint8_t[]> filled(const Bytes& content, std::size_t bytes) {
  constexpr std::size_t spare = 256;
  auto memory = hwy::AllocateAligned<std::uint8_t>(bytes + spare);
  for (std::size_t at = 0; at < bytes; at += content.size()) {
    std::memcpy(&memory[at], content.data(), std::min(content.size(), bytes - at));
  }
  return memory;
}

const Bytes zeros(4096);

}  // namespace

Converter plan_converter(const Trial& trial) {
  const auto plan =
      std::make_shared<pixel::Plan>(trial.source, trial.target, trial.options, trial.rendering);
  return [plan](const std::uint8_t* in, std::uint8_t* out) {
    plan->run(pixel::view_of(plan->source(), std::span{in, plan->source().frame_bytes()}),
              pixel::view_of(plan->target(), std::span{out, plan->target().frame_bytes()}));
  };
}

Converter copy_converter(const Trial& trial) {
  const std::size_t bytes = (trial.source.frame_bytes() + trial.target.frame_bytes()) / 2;
  return [bytes](const std::uint8_t* in, std::uint8_t* out) { std::memcpy(out, in, bytes); };
}

FrameCycle::FrameCycle(const Bytes& content, std::size_t bytes) {
  for (auto& input : inputs_) input = filled(content, bytes);
  for (auto& output : outputs_) output = filled(zeros, bytes);
}

void FrameCycle::convert_next(const Converter& convert) {
  convert(inputs_[next_].get(), outputs_[next_].get());
  next_ = (next_ + 1) % count;
}

Bytes convert_once(const Converter& convert, const Bytes& frame, std::size_t output_bytes) {
  const auto output = filled(zeros, output_bytes);
  convert(filled(frame, frame.size()).get(), output.get());
  return {output.get(), output.get() + output_bytes};
}

std::map<std::string, double> time_jobs(const Jobs& jobs) {
  for (const auto& job : jobs) {
    benchmark::RegisterBenchmark(job.first.c_str(), [&job](benchmark::State& state) {
      for ([[maybe_unused]] const auto iteration : state) job.second();
    });
  }
  BestTimes reporter;
  benchmark::RunSpecifiedBenchmarks(&reporter, ".");
  benchmark::ClearRegisteredBenchmarks();
  return reporter.times;
}

bool is_selected(const std::string& name) {
  regex_t pattern{};
  if (regcomp(&pattern, benchmark::GetBenchmarkFilter().c_str(), REG_EXTENDED | REG_NOSUB) != 0) {
    throw std::invalid_argument("the filter is not a regular expression");
  }
  const bool matches = regexec(&pattern, name.c_str(), 0, nullptr, 0) == 0;
  regfree(&pattern);
  return matches;
}

}  // namespace cscam::test
