#include "videodev/presentation.hpp"

#include <fmt/format.h>

#include <string_view>

#include "system/number.hpp"

namespace cscam::videodev {
namespace {

constexpr std::string_view contain_argument = "--fit=contain";
constexpr std::string_view cover_argument = "--fit=cover";
constexpr std::string_view background_argument = "--background=";

}  // namespace

std::vector<std::string> PresentationOptions::arguments_before(
    std::vector<std::string> others) const {
  if (fit)
    others.emplace(others.begin(), fit == pixel::Fit::cover ? cover_argument : contain_argument);
  if (background) {
    others.insert(others.begin(),
                  fmt::format("{}{:06x}", background_argument, to_number(*background)));
  }
  return others;
}

PresentationOptions PresentationOptions::take_from(std::vector<std::string>& arguments) {
  PresentationOptions options;
  const auto take = [&](std::string_view word) {
    if (word == contain_argument || word == cover_argument) {
      options.fit = word == cover_argument ? pixel::Fit::cover : pixel::Fit::contain;
      return true;
    }
    if (!word.starts_with(background_argument)) return false;
    const auto number = parse_unsigned<std::uint32_t>(word.substr(background_argument.size()), 16);
    if (number) options.background = to_colour(*number);
    return number.has_value();
  };
  for (auto word = arguments.begin(); word != arguments.end() && word->starts_with("--");)
    word = take(*word) ? arguments.erase(word) : word + 1;
  return options;
}

pixel::Presentation presentation_for(const PresentationOptions& source,
                                     const PresentationOptions& camera,
                                     const PresentationHints& hints) {
  pixel::Presentation hinted;
  if (hints.needs_white) hinted.background = to_colour(0xffffff);
  if (hints.sharp) hinted.scaling = pixel::Scaling::sharp;
  return source.applied_to(camera.applied_to(hinted));
}

}  // namespace cscam::videodev
