#include "cli/options/resolve.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>
#include <string_view>
#include <utility>

#include "system/text.hpp"
#include "v4l2/core/controls.hpp"

namespace cscam::cli {
namespace {

/// Whether two settings are for the same option. --source and --exec count as one.
bool set_same_thing(const Setting& first, const Setting& second) {
  const auto subject = [](const Setting& setting) {
    return setting.option->name == "exec" ? std::string_view{"source"} : setting.option->name;
  };
  return subject(first) == subject(second);
}

void apply(const Setting& setting, ServeOptions& options) {
  try {
    if (setting.value.empty())
      throw UsageError{fmt::format("needs a value: {}", setting.option->is_flag()
                                                            ? "true or false"
                                                            : setting.option->value_name)};
    setting.option->apply(options, setting.value);
  } catch (const std::runtime_error& error) {
    throw UsageError{fmt::format("{}: {}", setting.origin, error.what())};
  }
}

void refuse_conflicts(const std::vector<Setting>& settings) {
  for (auto later = settings.begin(); later != settings.end(); ++later) {
    if (later->option->repeatable) continue;
    const auto earlier = std::find_if(settings.begin(), later, [&](const Setting& other) {
      return set_same_thing(other, *later);
    });
    if (earlier == later) continue;
    if (earlier->origin == later->origin)
      throw UsageError{fmt::format("{}: is given twice; give only one", later->origin)};
    throw UsageError{
        fmt::format("{}: conflicts with {}; give only one", later->origin, earlier->origin)};
  }
}

void refuse_camera_only_options(const ServeOptions& options) {
  if (options.is_camera()) return;
  const std::pair<std::string_view, bool> camera_only[] = {
      {"source", !options.source.empty()},
      {"source-option", !options.source_options.ffmpeg.empty()},
      {"exec", !options.exec.empty()},
      {"every-frame", options.play.every_frame},
      {"once", options.play.once},
      {"modes", !options.settings.modes.empty()},
      {"id", !options.settings.id.empty()},
      {"usb", options.usb != 0},
      {"pipewire", options.pipewire},
      {"loopback", !options.loopbacks.empty()},
      {"placeholder", options.placeholder != ServeOptions{}.placeholder},
      {"placeholder-after", options.placeholder_after.has_value()},
      {"fit", options.settings.presentation.fit.has_value()},
      {"background", options.settings.presentation.background.has_value()},
      {"like-v4l2loopback", options.settings.like_v4l2loopback}};
  for (const auto& [name, given] : camera_only) {
    if (given)
      throw UsageError{fmt::format("--{} is for a camera, and not for a {}", name,
                                   name_of(options.settings.kind))};
  }
}

void refuse_options_without_a_source(const ServeOptions& options) {
  if (!options.source_options.ffmpeg.empty() && options.source.empty())
    throw UsageError{"--source-option is for a --source, and there is none"};
  if (options.play.every_frame && options.source.empty())
    throw UsageError{"--every-frame is for a --source, and there is none; `cscam show` has it too"};
  if (options.play.once && !options.has_source())
    throw UsageError{
        "--once is for a --source or --exec, and there is none; `cscam show` has it too"};
}

void check_modes_and_controls(const v4l2::Settings& settings) {
  const pixel::Size limit = settings.limits.size;
  for (const auto& [size, interval] : settings.modes) {
    if (size.width > limit.width || size.height > limit.height) {
      throw UsageError{fmt::format("--modes: {}x{} is larger than --max-size, which is {}x{}",
                                   size.width, size.height, limit.width, limit.height)};
    }
  }
  try {
    const v4l2::Controls checked{settings.kind, settings.control_defaults};
  } catch (const std::runtime_error& error) {
    throw UsageError{fmt::format("--ctrl: {}", error.what())};
  }
}

}  // namespace

ServeOptions resolve_options(const std::vector<Setting>& file,
                             const std::vector<Setting>& command_line) {
  refuse_conflicts(file);
  refuse_conflicts(command_line);
  ServeOptions options;
  ServeOptions overridden;
  for (const Setting& setting : file) {
    const bool replaced = std::ranges::any_of(
        command_line, [&](const Setting& other) { return set_same_thing(other, setting); });
    apply(setting, replaced ? overridden : options);
    // A URL in a config file usually belongs to a service, which nobody watches as it starts. Its
    // certificate may expire or be replaced at any time, so the camera starts even if that is
    // refused.
    const bool may_be_url =
        setting.option->name == "source" || setting.option->name == "placeholder";
    if (may_be_url && !replaced && is_url(setting.value))
      options.source_options.start_if_refused = true;
  }
  for (const Setting& setting : command_line) apply(setting, options);
  refuse_camera_only_options(options);
  refuse_options_without_a_source(options);
  check_modes_and_controls(options.settings);
  return options;
}

}  // namespace cscam::cli
