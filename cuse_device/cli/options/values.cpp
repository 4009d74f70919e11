#include "cli/options/values.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <string>

#include "system/number.hpp"

namespace cscam::cli {

void refuse_value(std::string_view value, std::string_view wanted) {
  throw UsageError{fmt::format("'{}' is not {}", value, wanted)};
}

std::uint32_t parse_number(std::string_view text, std::uint32_t least, std::uint32_t most) {
  const auto value = parse_unsigned<std::uint32_t>(text);
  if (!value || *value < least || *value > most)
    refuse_value(text, fmt::format("a number from {} to {}", least, most));
  return *value;
}

bool parse_flag(std::string_view text) {
  return parse_choice<bool>(text, {{"true", true},
                                   {"false", false},
                                   {"yes", true},
                                   {"no", false},
                                   {"on", true},
                                   {"off", false},
                                   {"1", true},
                                   {"0", false}});
}

pixel::Size parse_size(std::string_view text) {
  const std::size_t cross = std::min(text.find_first_of("xX"), text.size());
  const pixel::Size size{
      parse_unsigned<std::uint32_t>(trimmed(text.substr(0, cross))).value_or(0),
      parse_unsigned<std::uint32_t>(trimmed(text.substr(std::min(cross + 1, text.size()))))
          .value_or(0)};
  constexpr std::uint32_t least = 16;
  constexpr pixel::Size most = pixel::largest_size;
  if (std::min(size.width, size.height) < least || size.width > most.width ||
      size.height > most.height)
    refuse_value(text,
                 fmt::format("a size from {0}x{0} to {1}x{2}", least, most.width, most.height));
  return size;
}

camera::Interval parse_rate(std::string_view text) {
  const auto parse = [](std::string_view digits) -> std::uint64_t {
    return parse_unsigned<std::uint32_t>(trimmed(digits)).value_or(0);
  };
  std::uint64_t frames = parse(text);
  std::uint64_t seconds = 1;
  if (const std::size_t slash = text.find('/'); slash != text.npos) {
    frames = parse(text.substr(0, slash));
    seconds = parse(text.substr(slash + 1));
  } else if (const std::size_t point = text.find('.'); point != text.npos) {
    frames = parse(std::string{text}.erase(point, 1));
    for (std::size_t at = point + 1; at < text.size() && seconds <= frames; ++at) seconds *= 10;
  }
  constexpr std::uint64_t highest = camera::shortest_interval.denominator;
  if (seconds == 0 || frames < seconds || frames > highest * seconds)
    refuse_value(text,
                 fmt::format("a frame rate from 1 to {}, such as 30, 7.5 or 30000/1001", highest));
  const std::uint64_t common = std::gcd(frames, seconds);
  return {static_cast<std::uint32_t>(seconds / common),
          static_cast<std::uint32_t>(frames / common)};
}

std::vector<std::string_view> items_of(std::string_view text) {
  std::vector<std::string_view> items;
  while (!text.empty()) {
    items.push_back(trimmed(text.substr(0, text.find(','))));
    text.remove_prefix(std::min(text.find(','), text.size() - 1) + 1);
  }
  return items;
}

}  // namespace cscam::cli
