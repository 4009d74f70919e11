#include "feed/decode/failures.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdio>
#include <mutex>
#include <set>
#include <string_view>
#include <utility>

#include "feed/libav.hpp"
#include "system/log.hpp"
#include "system/text.hpp"

namespace cscam::feed {
namespace {

struct MissingFeature {
  std::mutex mutex;
  std::string previous_message;
  std::string description;
};

MissingFeature& missing_feature() {
  static MissingFeature noted;
  return noted;
}

bool speaks_of_a_missing_feature(std::string_view message) {
  constexpr std::string_view phrases[] = {"unsupported",     "not supported", "not yet supported",
                                          "not implemented", "unimplemented", "unhandled"};
  const std::string text = lower_case(message);
  return std::ranges::any_of(phrases,
                             [&](std::string_view words) { return text.find(words) != text.npos; });
}

}  // namespace

void note_missing_feature(const char* format, va_list arguments) {
  std::array<char, 256> line{};
  va_list copy;
  va_copy(copy, arguments);
  std::vsnprintf(line.data(), line.size(), format, copy);
  va_end(copy);
  std::string_view message = line.data();
  while (message.ends_with('\n') || message.ends_with('.')) message.remove_suffix(1);

  MissingFeature& noted = missing_feature();
  const std::scoped_lock lock{noted.mutex};
  const std::string previous = std::exchange(noted.previous_message, message);
  if (!noted.description.empty() || !speaks_of_a_missing_feature(message)) return;
  // avpriv_report_missing_feature() logs the feature first, and then this.
  noted.description = message.starts_with(" is not implemented") ? previous : message;
}

void forget_missing_feature() {
  const std::scoped_lock lock{missing_feature().mutex};
  missing_feature().description.clear();
}

void check_missing_feature(const std::string& name, int error) {
  const std::scoped_lock lock{missing_feature().mutex};
  const std::string& description = missing_feature().description;
  if (description.empty() && error != AVERROR_PATCHWELCOME && error != AVERROR(ENOSYS)) return;
  throw std::runtime_error{fmt::format("{} uses a feature that this FFmpeg cannot decode{}{}", name,
                                       description.empty() ? "" : ": ", description)};
}

std::runtime_error encryption_error(const std::string& name) {
  return std::runtime_error{name + " is encrypted (DRM), and cannot be played without its key"};
}

void warn_once(const std::string& text) {
  static std::set<std::string> shown;
  if (shown.insert(text).second) log::warning("{}", text);
}

}  // namespace cscam::feed
