// The plans on their own: all pairs of formats, planning, and frame sizes.
#include <fmt/format.h>

#include <algorithm>
#include <ctime>
#include <limits>

#include "benchmark/harness.hpp"
#include "reference/describe.hpp"

namespace cscam::test {
namespace {

struct Timing {
  std::string name;
  Trial trial;
  double milliseconds = 0;
};

Bytes random_bytes() {
  return reference::make_frame(reference::describe(format_of("1024x1021,GREY")), Pattern::codes, 1);
}

/// Google Benchmark would take too long over thousands of jobs, so this screens them first.
double quick_time(const std::function<void()>& job) {
  double best = std::numeric_limits<double>::infinity();
  for (int round = 0; round < 2; ++round) {
    const std::clock_t start = std::clock();
    job();
    best = std::min(best, 1000.0 * (std::clock() - start) / CLOCKS_PER_SEC);
  }
  return best;
}

std::vector<Timing> all_pairs(const std::string& target_suffix) {
  std::vector<Timing> pairs;
  for (const pixel::PixelFormat* source : raw_formats()) {
    for (const pixel::PixelFormat* target : raw_formats()) {
      const std::string from = pixel::to_string(source->fourcc);
      const std::string to = pixel::to_string(target->fourcc) + target_suffix;
      const std::string name = fmt::format("{} to {}", from, to);
      if (is_selected(name)) pairs.push_back({name, trial_of("1920x1080," + from, to)});
    }
  }
  if (pairs.empty()) throw std::invalid_argument("no pair matches the filter");
  return pairs;
}

using JobMaker = std::function<std::function<void()>(const Trial&)>;

/// Sorts `timings`, slowest first. Those at the head have been timed with care.
void rank(std::vector<Timing>& timings, const JobMaker& job_for) {
  constexpr std::size_t head = 16;
  const auto sort = [&] { std::ranges::sort(timings, std::greater{}, &Timing::milliseconds); };
  for (Timing& timing : timings) timing.milliseconds = quick_time(job_for(timing.trial));
  sort();
  // A second look at the slowest tenth clears those that were only disturbed.
  for (Timing& timing : std::span{timings}.first(timings.size() / 10)) {
    timing.milliseconds = std::min(timing.milliseconds, quick_time(job_for(timing.trial)));
  }
  sort();
  const std::span slowest = std::span{timings}.first(std::min(head, timings.size()));
  Jobs jobs;
  for (const Timing& timing : slowest) jobs[timing.name] = job_for(timing.trial);
  const std::map<std::string, double> times = time_jobs(jobs);
  for (Timing& timing : slowest) timing.milliseconds = times.at(timing.name);
  sort();
}

std::span<const Timing> first(const std::vector<Timing>& timings, std::size_t count) {
  return std::span{timings}.first(std::min(count, timings.size()));
}

}  // namespace

void sweep_pairs() {
  constexpr double limit = 12;
  FrameCycle cycle{random_bytes(), format_of("1920x1080,B412").frame_bytes()};
  const auto on_cycle = [&](const Converter& convert) -> std::function<void()> {
    return std::bind_front(&FrameCycle::convert_next, &cycle, convert);
  };
  std::vector<Timing> pairs = all_pairs("");
  rank(pairs, [&](const Trial& trial) { return on_cycle(plan_converter(trial)); });
  const double copy =
      time_jobs({{"copy", on_cycle(copy_converter(trial_of("1920x1080,NV12", "")))}}).at("copy");

  const auto over = std::ranges::count_if(
      pairs, [&](const Timing& pair) { return pair.milliseconds > limit * copy; });
  fmt::print("{} pairs at 1920x1080: the median takes {:.2f} ms, and a copy of NV12 {:.3f} ms.\n",
             pairs.size(), pairs[pairs.size() / 2].milliseconds, copy);
  fmt::print("{} take more than {} copies. The slowest:\n", over, limit);
  for (const Timing& pair : first(pairs, 10)) {
    fmt::print("{:<20} {:>6.2f} ms {:>5.1f} copies\n", pair.name, pair.milliseconds,
               pair.milliseconds / copy);
  }
}

void time_planning() {
  std::vector<Timing> plans;
  const Choose choose = seeded(1);
  // A sample of the pairs for each kind of work, at random so that every format has its turns.
  for (const char* suffix : {"", ",bt709", ",bt2020,pq", ",1280x720", ",interlaced"}) {
    const std::vector<Timing> pairs = all_pairs(suffix);
    for (int count = 0; count < 400; ++count) plans.push_back(pairs[choose(pairs.size())]);
  }
  for (const char* source : {"YU12,srgb", "YU12,bt709", "P010,bt2020,pq"}) {
    for (const char* target : {"XR24", "YU12,bt709", "YU12,bt2020", "7680x4320,NV12,oprgb"}) {
      plans.push_back({fmt::format("{} to {}", source, target),
                       trial_of(std::string{"1920x1080,"} + source, target)});
    }
  }
  rank(plans, [](const Trial& trial) {
    return [trial] { const pixel::Plan plan{trial.source, trial.target}; };
  });
  fmt::print("{} plans from 1920x1080: the median takes {:.3f} ms to make. The slowest:\n",
             plans.size(), plans[plans.size() / 2].milliseconds);
  for (const Timing& plan : first(plans, 5)) {
    fmt::print("{:<44} {:>6.3f} ms\n", plan.name, plan.milliseconds);
  }
}

void time_sizes() {
  const std::array sizes{"1280x720", "1920x1080", "3840x2160", "7680x4320"};
  fmt::print("Nanoseconds for a pixel on one thread (and for a copy of as many bytes).\n{:<28}",
             "");
  for (const char* size : sizes) fmt::print(" {:>13}", size);
  for (const auto& [source, target] :
       {std::pair{"YUYV", "NV12,full"}, {"NV12,bt709", "XR24"}, {"YU12,bt709", "YU12,bt2020"}}) {
    const std::string name = fmt::format("{} to {}", source, target);
    if (!is_selected(name)) continue;
    fmt::print("\n{:<28}", name);
    for (const char* size : sizes) {
      const Trial trial = trial_of(fmt::format("{},{}", size, source), target);
      FrameCycle cycle{random_bytes(),
                       std::max(trial.source.frame_bytes(), trial.target.frame_bytes())};
      const auto times = time_jobs(
          {{"plan", std::bind_front(&FrameCycle::convert_next, &cycle, plan_converter(trial))},
           {"copy", std::bind_front(&FrameCycle::convert_next, &cycle, copy_converter(trial))}});
      const double megapixels = 1e-6 * trial.source.size().width * trial.source.size().height;
      fmt::print("   {:.2f} ({:.2f})", times.at("plan") / megapixels,
                 times.at("copy") / megapixels);
    }
  }
  fmt::print("\n");
}

}  // namespace cscam::test
