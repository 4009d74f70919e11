// The plans beside their peers: time, and error against the reference.
#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <list>

#include "benchmark/peers.hpp"
#include "reference/accuracy.hpp"
#include "reference/describe.hpp"
#include "reference/layout.hpp"

namespace cscam::test {
namespace {

struct Case {
  const char* name;
  const char* source;
  const char* target;
};

constexpr Case cases[] = {
    {"YUYV to NV12", "YUYV", "NV12"},
    {"NV12 to XR24, BT.709", "NV12,bt709", "XR24"},
    {"YU12 to BGR3", "YU12", "BGR3"},
    {"XR24 to NV12, BT.709", "XR24,bt709", "NV12"},
    {"YU12 limited to full range", "YU12", "full"},
    {"YU12 BT.709 to BT.601", "YU12,bt709", "bt601"},
    {"YU12 sRGB to Rec.709 (transfer)", "YU12,srgb", "bt709"},
    {"YU12 Rec.709 to BT.2020 (primaries)", "YU12,bt709", "bt2020"},
    {"P010 PQ BT.2020 to YU12 Rec.709", "P010,bt2020,pq", "YU12,bt709"},
    {"YU12 1080p to 720p", "YU12", "1280x720"},
};

/// A picture of flat patches. The libraries filter chroma differently, which is not an error, so
/// only the middle of each patch is judged.
class Patches {
 public:
  explicit Patches(const Trial& trial)
      : source_(reference::describe(trial.source)), target_(reference::describe(trial.target)) {
    const reference::Format small = shrunk(source_);
    reference::Format rgb = small;
    rgb.fourcc = "RGB3";
    rgb.full_range = true;
    const reference::Samples colours =
        reference::read_samples(rgb, reference::make_frame(rgb, Pattern::colours, 1));
    const Bytes flat = resampled(colours, rgb);
    frame_ = resampled(reference::convert(rgb, flat, small), source_);
  }

  const Bytes& frame() const { return frame_; }

  double worst_error(const Bytes& output) const {
    const Bytes input = resampled(reference::read_samples(source_, frame_), shrunk(source_));
    return reference::Expectation{shrunk(source_), input, shrunk(target_)}
        .errors_of(resampled(reference::read_samples(target_, output), shrunk(target_)))
        .worst;
  }

 private:
  static constexpr int columns = 80;
  static constexpr int rows = 45;

  static reference::Format shrunk(reference::Format format) {
    format.width = 2 * columns;
    format.height = 2 * rows;
    return format;
  }

  /// A frame in which each patch has the value at the middle of that patch in `from`.
  static Bytes resampled(const reference::Samples& from, const reference::Format& format) {
    const auto middle = [](int at, int length, int patches, int from_length) {
      return (2 * (at * patches / length) + 1) * from_length / (2 * patches);
    };
    reference::Samples to = reference::blank_samples(format);
    for (std::size_t channel = 0; channel < to.size(); ++channel) {
      reference::Grid<double>& grid = to[channel];
      for (int y = 0; y < grid.height; ++y) {
        for (int x = 0; x < grid.width; ++x) {
          grid.at(x, y) = from[channel].at(middle(x, grid.width, columns, from[channel].width),
                                           middle(y, grid.height, rows, from[channel].height));
        }
      }
    }
    return reference::write_samples(format, to);
  }

  reference::Format source_;
  reference::Format target_;
  Bytes frame_;
};

void compare(const Case& row, bool avx2_at_most) {
  const Trial trial = trial_of(std::string{"1920x1080,"} + row.source, row.target);
  std::vector<Peer> sides = peers_for(trial, avx2_at_most);
  sides.insert(sides.begin(), {"cscam", plan_converter(trial)});

  // Noise, so that no table lookup is flattered by the cache.
  const Bytes noise = reference::make_frame(reference::describe(trial.source), Pattern::colours, 1);
  const std::size_t bytes = std::max(trial.source.frame_bytes(), trial.target.frame_bytes());
  // The same code varies by a tenth from one set of frames to another, so sides share theirs.
  FrameCycle shared{noise, bytes};
  std::list<FrameCycle> prepared;
  Jobs jobs;
  const auto add_job = [&](const Peer& side) {
    const Bytes input = side.prepare(noise);
    FrameCycle* cycle = input == noise ? &shared : &prepared.emplace_back(input, bytes);
    jobs[side.name] = std::bind_front(&FrameCycle::convert_next, cycle, side.convert);
  };
  std::ranges::for_each(sides, add_job);
  add_job({"copy", copy_converter(trial)});
  const std::map<std::string, double> times = time_jobs(jobs);

  const Patches patches{trial};
  std::map<std::string, std::string> cells{{"libyuv", "-"}, {"swscale", "-"}, {"zimg", "-"}};
  double fastest_peer = std::numeric_limits<double>::infinity();
  for (const Peer& side : sides) {
    const Bytes output =
        convert_once(side.convert, side.prepare(patches.frame()), trial.target.frame_bytes());
    cells[side.name] =
        fmt::format("{:.2f} ({:.0f})", times.at(side.name), patches.worst_error(output));
    if (side.name != "cscam") fastest_peer = std::min(fastest_peer, times.at(side.name));
  }
  fmt::print("{:<36} {:>5.2f} {:>10} {:>10} {:>10} {:>11} {:>6.2f}x\n", row.name, times.at("copy"),
             cells["cscam"], cells["libyuv"], cells["swscale"], cells["zimg"],
             fastest_peer / times.at("cscam"));
}

}  // namespace

void compare_with_peers(bool avx2_at_most) {
  fmt::print("Milliseconds for a 1920x1080 frame on one thread (worst error, in 8-bit codes).\n");
  fmt::print("The ratio is the fastest peer's time over ours.\n");
  fmt::print("{:<36} {:>5} {:>10} {:>10} {:>10} {:>11} {:>7}\n", "", "copy", "cscam", "libyuv",
             "swscale", "zimg", "ratio");
  for (const Case& row : cases) {
    if (is_selected(row.name)) compare(row, avx2_at_most);
  }
}

}  // namespace cscam::test
