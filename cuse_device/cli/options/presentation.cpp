#include "cli/options/presentation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <optional>
#include <string>
#include <vector>

#include "cli/options/requests.hpp"
#include "cli/options/spelling.hpp"
#include "system/number.hpp"
#include "system/text.hpp"
#include "videodev/presentation.hpp"

namespace cscam::cli {
namespace {

struct NamedColour {
  std::string_view name;
  std::uint32_t number;
};

/// The named colours of CSS Color Level 4, which include all of FFmpeg's.
constexpr NamedColour named_colours[] = {
    {"aliceblue", 0xf0f8ff},
    {"antiquewhite", 0xfaebd7},
    {"aqua", 0x00ffff},
    {"aquamarine", 0x7fffd4},
    {"azure", 0xf0ffff},
    {"beige", 0xf5f5dc},
    {"bisque", 0xffe4c4},
    {"black", 0x000000},
    {"blanchedalmond", 0xffebcd},
    {"blue", 0x0000ff},
    {"blueviolet", 0x8a2be2},
    {"brown", 0xa52a2a},
    {"burlywood", 0xdeb887},
    {"cadetblue", 0x5f9ea0},
    {"chartreuse", 0x7fff00},
    {"chocolate", 0xd2691e},
    {"coral", 0xff7f50},
    {"cornflowerblue", 0x6495ed},
    {"cornsilk", 0xfff8dc},
    {"crimson", 0xdc143c},
    {"cyan", 0x00ffff},
    {"darkblue", 0x00008b},
    {"darkcyan", 0x008b8b},
    {"darkgoldenrod", 0xb8860b},
    {"darkgray", 0xa9a9a9},
    {"darkgreen", 0x006400},
    {"darkgrey", 0xa9a9a9},
    {"darkkhaki", 0xbdb76b},
    {"darkmagenta", 0x8b008b},
    {"darkolivegreen", 0x556b2f},
    {"darkorange", 0xff8c00},
    {"darkorchid", 0x9932cc},
    {"darkred", 0x8b0000},
    {"darksalmon", 0xe9967a},
    {"darkseagreen", 0x8fbc8f},
    {"darkslateblue", 0x483d8b},
    {"darkslategray", 0x2f4f4f},
    {"darkslategrey", 0x2f4f4f},
    {"darkturquoise", 0x00ced1},
    {"darkviolet", 0x9400d3},
    {"deeppink", 0xff1493},
    {"deepskyblue", 0x00bfff},
    {"dimgray", 0x696969},
    {"dimgrey", 0x696969},
    {"dodgerblue", 0x1e90ff},
    {"firebrick", 0xb22222},
    {"floralwhite", 0xfffaf0},
    {"forestgreen", 0x228b22},
    {"fuchsia", 0xff00ff},
    {"gainsboro", 0xdcdcdc},
    {"ghostwhite", 0xf8f8ff},
    {"gold", 0xffd700},
    {"goldenrod", 0xdaa520},
    {"gray", 0x808080},
    {"green", 0x008000},
    {"greenyellow", 0xadff2f},
    {"grey", 0x808080},
    {"honeydew", 0xf0fff0},
    {"hotpink", 0xff69b4},
    {"indianred", 0xcd5c5c},
    {"indigo", 0x4b0082},
    {"ivory", 0xfffff0},
    {"khaki", 0xf0e68c},
    {"lavender", 0xe6e6fa},
    {"lavenderblush", 0xfff0f5},
    {"lawngreen", 0x7cfc00},
    {"lemonchiffon", 0xfffacd},
    {"lightblue", 0xadd8e6},
    {"lightcoral", 0xf08080},
    {"lightcyan", 0xe0ffff},
    {"lightgoldenrodyellow", 0xfafad2},
    {"lightgray", 0xd3d3d3},
    {"lightgreen", 0x90ee90},
    {"lightgrey", 0xd3d3d3},
    {"lightpink", 0xffb6c1},
    {"lightsalmon", 0xffa07a},
    {"lightseagreen", 0x20b2aa},
    {"lightskyblue", 0x87cefa},
    {"lightslategray", 0x778899},
    {"lightslategrey", 0x778899},
    {"lightsteelblue", 0xb0c4de},
    {"lightyellow", 0xffffe0},
    {"lime", 0x00ff00},
    {"limegreen", 0x32cd32},
    {"linen", 0xfaf0e6},
    {"magenta", 0xff00ff},
    {"maroon", 0x800000},
    {"mediumaquamarine", 0x66cdaa},
    {"mediumblue", 0x0000cd},
    {"mediumorchid", 0xba55d3},
    {"mediumpurple", 0x9370db},
    {"mediumseagreen", 0x3cb371},
    {"mediumslateblue", 0x7b68ee},
    {"mediumspringgreen", 0x00fa9a},
    {"mediumturquoise", 0x48d1cc},
    {"mediumvioletred", 0xc71585},
    {"midnightblue", 0x191970},
    {"mintcream", 0xf5fffa},
    {"mistyrose", 0xffe4e1},
    {"moccasin", 0xffe4b5},
    {"navajowhite", 0xffdead},
    {"navy", 0x000080},
    {"oldlace", 0xfdf5e6},
    {"olive", 0x808000},
    {"olivedrab", 0x6b8e23},
    {"orange", 0xffa500},
    {"orangered", 0xff4500},
    {"orchid", 0xda70d6},
    {"palegoldenrod", 0xeee8aa},
    {"palegreen", 0x98fb98},
    {"paleturquoise", 0xafeeee},
    {"palevioletred", 0xdb7093},
    {"papayawhip", 0xffefd5},
    {"peachpuff", 0xffdab9},
    {"peru", 0xcd853f},
    {"pink", 0xffc0cb},
    {"plum", 0xdda0dd},
    {"powderblue", 0xb0e0e6},
    {"purple", 0x800080},
    {"rebeccapurple", 0x663399},
    {"red", 0xff0000},
    {"rosybrown", 0xbc8f8f},
    {"royalblue", 0x4169e1},
    {"saddlebrown", 0x8b4513},
    {"salmon", 0xfa8072},
    {"sandybrown", 0xf4a460},
    {"seagreen", 0x2e8b57},
    {"seashell", 0xfff5ee},
    {"sienna", 0xa0522d},
    {"silver", 0xc0c0c0},
    {"skyblue", 0x87ceeb},
    {"slateblue", 0x6a5acd},
    {"slategray", 0x708090},
    {"slategrey", 0x708090},
    {"snow", 0xfffafa},
    {"springgreen", 0x00ff7f},
    {"steelblue", 0x4682b4},
    {"tan", 0xd2b48c},
    {"teal", 0x008080},
    {"thistle", 0xd8bfd8},
    {"tomato", 0xff6347},
    {"turquoise", 0x40e0d0},
    {"violet", 0xee82ee},
    {"wheat", 0xf5deb3},
    {"white", 0xffffff},
    {"whitesmoke", 0xf5f5f5},
    {"yellow", 0xffff00},
    {"yellowgreen", 0x9acd32},
};

/// Red, green, blue and opacity, each from 0 to 1.
using Shares = std::array<double, 4>;

Shares shares_of(std::uint32_t number, std::uint32_t opacity = 255) {
  const pixel::Colour colour = videodev::to_colour(number);
  return {colour.red / 255.0, colour.green / 255.0, colour.blue / 255.0, opacity / 255.0};
}

/// A percentage, or a number as a share of `whole`.
std::optional<double> parse_share(std::string text, double whole) {
  if (text.ends_with('%')) {
    text.pop_back();
    whole = 100;
  }
  char* end = nullptr;
  const double value = std::strtod(text.c_str(), &end);
  if (text.empty() || *end != '\0' || !std::isfinite(value)) return std::nullopt;
  return value / whole;
}

/// RGB, RGBA, RRGGBB or RRGGBBAA.
std::optional<Shares> parse_hexadecimal(std::string_view text) {
  const bool is_css = text.starts_with('#');
  if (is_css || text.starts_with("0x")) text.remove_prefix(is_css ? 1 : 2);
  // Without a '#', "255" is more likely a mistake than a short form.
  const bool is_short = text.size() <= 4 && (is_css || !parse_unsigned<unsigned>(text) ||
                                             text.find_first_not_of(text.front()) == text.npos);
  std::string digits;
  for (const char digit : text) digits.append(is_short ? 2 : 1, digit);
  if (digits.size() == 6) digits += "ff";
  const auto number = parse_unsigned<std::uint32_t>(digits, 16);
  if (digits.size() != 8 || !number) return std::nullopt;
  return shares_of(*number >> 8, *number & 0xff);
}

/// The hue is in turns.
Shares from_hsl(double hue, double saturation, double lightness, double opacity) {
  const double reach = saturation * std::min(lightness, 1 - lightness);
  const auto channel = [&](double own_hue) {
    const double twelfths_away = 12 * std::abs(std::remainder(hue - own_hue, 1));
    return lightness + reach * std::clamp(3 - twelfths_away, -1.0, 1.0);
  };
  return {channel(0), channel(1.0 / 3), channel(2.0 / 3), opacity};
}

/// `rgb(...)`, `hsl(...)` and their forms with alpha, or just "R,G,B".
std::optional<Shares> parse_components(std::string_view text) {
  const bool is_hsl = text.starts_with("hsl");
  for (const std::string_view function : {"rgb(", "rgba(", "hsl(", "hsla("}) {
    if (text.starts_with(function) && text.ends_with(')'))
      text = text.substr(function.size(), text.size() - function.size() - 1);
  }
  const std::array<double, 4> wholes =
      is_hsl ? std::array<double, 4>{360, 100, 100, 1} : std::array<double, 4>{255, 255, 255, 1};
  Shares shares{0, 0, 0, 1};
  std::size_t count = 0;
  while (!text.empty()) {
    std::string word{text.substr(0, text.find_first_of(", /"))};
    text.remove_prefix(std::min(word.size() + 1, text.size()));
    if (word.empty()) continue;
    if (count == shares.size()) return std::nullopt;
    const bool is_hue = is_hsl && count == 0;
    if (is_hue && word.ends_with("deg")) word.resize(word.size() - 3);
    const std::optional<double> share = parse_share(word, wholes[count]);
    if (!share || (!is_hue && (*share < 0 || *share > 1))) return std::nullopt;
    shares[count++] = *share;
  }
  if (count < 3) return std::nullopt;
  return is_hsl ? from_hsl(shares[0], shares[1], shares[2], shares[3]) : shares;
}

std::optional<Shares> parse_shares(std::string_view text) {
  // FFmpeg writes the opacity after an '@'.
  if (const std::size_t at = text.rfind('@'); at != text.npos && at == text.find('@')) {
    std::optional<Shares> shares = parse_shares(text.substr(0, at));
    const std::string stated{text.substr(at + 1)};
    const std::optional<double> opacity = parse_share(stated, stated.starts_with("0x") ? 255 : 1);
    if (!shares || !opacity) return std::nullopt;
    shares->back() = *opacity;
    return shares;
  }
  if (text == "transparent" || text == "none") return Shares{};
  std::string name{text};
  std::erase_if(name, [](char letter) { return letter == ' ' || letter == '-' || letter == '_'; });
  const NamedColour* const named = std::ranges::find(named_colours, name, &NamedColour::name);
  if (named != std::end(named_colours)) return shares_of(named->number);
  const std::optional<Shares> hexadecimal = parse_hexadecimal(text);
  return hexadecimal ? hexadecimal : parse_components(text);
}

}  // namespace

pixel::Fit parse_fit(std::string_view text) {
  const std::string word = lower_case(text);
  if (word == "contain") return pixel::Fit::contain;
  if (word == "cover") return pixel::Fit::cover;
  throw UsageError{fmt::format("'{}' is not one of contain, cover", text)};
}

pixel::Colour parse_colour(std::string_view text) {
  const std::string lowered = lower_case(trimmed(text));
  const std::optional<Shares> shares = parse_shares(lowered);
  if (!shares) {
    std::vector<std::string_view> names;
    for (const NamedColour& colour : named_colours) names.push_back(colour.name);
    if (const auto meant = nearest_name(lowered, names))
      throw UsageError{fmt::format("'{}' is not a colour, but '{}' is", text, *meant)};
    throw UsageError{fmt::format(
        "'{}' is not a colour, such as white, '#ff8000', 0xff8000 or 'rgb(255, 128, 0)'", text)};
  }
  if (shares->back() != 1)
    throw UsageError{fmt::format("'{}' is not opaque, and a background must be", text)};
  const auto code = [&](std::size_t channel) {
    return static_cast<std::uint8_t>(std::lround(255 * (*shares)[channel]));
  };
  return {code(0), code(1), code(2)};
}

}  // namespace cscam::cli
