#include "pixel/trial.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "cscam/pixel/spec.hpp"
#include "pixel/allocations.hpp"
#include "pixel/fenced_frame.hpp"
#include "pixel/instruction_sets.hpp"
#include "reference/accuracy.hpp"
#include "reference/describe.hpp"
#include "reference/geometry.hpp"
#include "reference/layout.hpp"

namespace cscam::test {
namespace {

constexpr std::uint8_t unwritten = 0x5a;

std::string to_string(const Trial& trial) {
  const pixel::Adjustments& controls = trial.options.adjustments;
  std::string text = fmt::format("--from {} --to {}", pixel::to_string(trial.source),
                                 pixel::to_string(trial.target));
  if (reference::describe(controls).change_colour()) {
    text += fmt::format(" --brightness {} --contrast {} --saturation {} --hue {}",
                        controls.brightness, controls.contrast, controls.saturation, controls.hue);
  }
  if (trial.rendering.intent == pixel::Intent::look) text += " --look";
  if (const pixel::Content& content = trial.rendering.content; content != pixel::Content{}) {
    text += fmt::format(" (peak {}, HLG {}, over black {}, siting {})", content.peak, content.hlg,
                        content.over_black, static_cast<int>(content.siting));
  }
  if (const auto [fit, colour, scaling] = trial.presentation;
      trial.presentation != pixel::Presentation{}) {
    text += fmt::format(" --background {:02x}{:02x}{:02x}{}{}", colour.red, colour.green,
                        colour.blue, fit == pixel::Fit::cover ? " --cover" : "",
                        scaling == pixel::Scaling::sharp ? " --sharp" : "");
  }
  return fmt::format("{}{}{} (pattern {}, seed {}, {} threads)", text,
                     controls.flip_horizontal ? " --hflip" : "",
                     controls.flip_vertical ? " --vflip" : "", static_cast<int>(trial.pattern),
                     trial.seed, trial.options.threads);
}

pixel::Plan plan_for(const Trial& trial) {
  return {trial.source,      trial.target, trial.options,
          trial.rendering,   {},           pixel::JpegQuality::usual,
          trial.presentation};
}

class Judge {
 public:
  explicit Judge(const Trial& trial)
      : judge_pixels_(trial.judge_pixels),
        source_(reference::describe(trial.source)),
        target_(reference::describe(trial.target)),
        controls_(
            reference::describe(trial.options.adjustments, trial.rendering, trial.presentation)),
        shown_(reference::cropped(source_, reference::crop_in(source_, target_, controls_))),
        pattern_(reference::resamples(shown_, target_, controls_) && !controls_.sharp
                     ? Pattern::smooth
                     : trial.pattern),
        input_(reference::make_frame(source_, pattern_, trial.seed)),
        expected_(source_, input_, target_, controls_) {}

  const Bytes& input() const { return input_; }

  std::string fault_in(const Bytes& output) const {
    const reference::Errors errors = expected_.errors_of(output);
    if (judge_pixels_ && !within_bounds(errors)) {
      return fmt::format("bound {}; {}", expected_.bound().worst, errors.summary());
    }
    const reference::Samples samples = reference::read_samples(target_, output);
    const Bytes clean = reference::write_samples(target_, samples, unwritten);
    if (output == clean) return {};
    const Bytes other_padding = reference::write_samples(target_, samples, 0);
    const bool may_copy_spare_bits =
        reference::layout_of(source_).planes == reference::layout_of(target_).planes;
    for (std::size_t at = 0; at < output.size(); ++at) {
      if (output[at] == clean[at]) continue;
      if (clean[at] != other_padding[at]) return fmt::format("padding written at byte {}", at);
      if (!may_copy_spare_bits) return fmt::format("wrong spare bits in byte {}", at);
    }
    return {};
  }

 private:
  bool within_bounds(const reference::Errors& errors) const {
    // No picture is smooth next to a filter that wide.
    constexpr int largest_shrink = 16;
    const reference::Window window = reference::window_in(shown_, target_, controls_);
    if (shown_.width > largest_shrink * window.width ||
        shown_.picture_lines() > largest_shrink * window.height) {
      return true;
    }
    // Shares and means say little about a few samples.
    const bool large = shown_.width * shown_.height >= 4096;
    const reference::Bound& bound = expected_.bound();
    return errors.worst <= bound.worst &&
           (errors.has_few_unusual() || (!large && errors.unusual <= 4 + errors.samples / 100)) &&
           (errors.has_no_bias() || !(large && bound.unbiased && pattern_ == Pattern::colours));
  }

  bool judge_pixels_;
  reference::Format source_;
  reference::Format target_;
  reference::Controls controls_;
  /// The source after `Fit::cover` has cropped it.
  reference::Format shown_;
  Pattern pattern_;
  Bytes input_;
  reference::Expectation expected_;
};

}  // namespace

std::string find_fault(const Trial& trial) {
  static FencedFrame source;
  static FencedFrame target;
  const Judge judge{trial};
  const Bytes blank(trial.target.frame_bytes(), unwritten);
  // Half of the frames end right at the inaccessible page.
  const auto gap = [](std::uint32_t bits) { return bits % 2 == 0 ? 0 : bits / 2 % 64; };
  source.store(trial.source, judge.input(), gap(trial.seed));
  Bytes accepted;
  for (const InstructionSet& set : instruction_sets()) {
    const InstructionLimit limit{set};
    target.store(trial.target, blank, gap(trial.seed >> 7));
    pixel::Plan plan = plan_for(trial);
    const std::size_t allocations = allocation_count();
    const std::size_t used = plan.run(source.const_view(), target.view());
    std::string fault = allocation_count() != allocations ? "run() allocates" : "";
    if (used != blank.size()) fault = "run() returns the wrong length";
    if (!target.guards_intact()) fault = "guard bytes overwritten";
    if (source.contents() != judge.input()) fault = "source changed";
    Bytes output = target.contents();
    if (fault.empty() && output != accepted) fault = judge.fault_in(output);
    if (!fault.empty()) {
      for (const std::string& stage : plan.stages()) fault += "\n  - " + stage;
      return fmt::format("{}\n  {}: {}", to_string(trial), set.name, fault);
    }
    accepted = std::move(output);
  }
  return {};
}

pixel::FrameFormat format_of(std::string_view spec) {
  return pixel::source_format(pixel::parse_spec(spec));
}

Trial trial_of(std::string_view source, std::string_view target, Pattern pattern) {
  const pixel::FrameFormat from = format_of(source);
  return {from, pixel::target_format(pixel::parse_spec(target), from), {}, pattern};
}

Bytes run_plan(const Trial& trial, const Bytes& frame) {
  Bytes output(trial.target.frame_bytes());
  pixel::Plan plan = plan_for(trial);
  output.resize(plan.run(pixel::view_of(trial.source, std::span{frame}),
                         pixel::view_of(trial.target, std::span{output})));
  return output;
}

}  // namespace cscam::test
