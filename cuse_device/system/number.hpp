#pragma once

#include <charconv>
#include <concepts>
#include <optional>
#include <string_view>

namespace cscam {

/// Parses an unsigned number. Returns nothing if `text` has anything but digits, or on overflow.
template <std::unsigned_integral Number>
std::optional<Number> parse_unsigned(std::string_view text, int base = 10) {
  Number value = 0;
  const char* const end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, value, base);
  if (error != std::errc{} || stop != end) return std::nullopt;
  return value;
}

}  // namespace cscam
