// Reads the kinds of value that options take. Each function throws a UsageError that says which
// values are valid.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <string_view>
#include <utility>
#include <vector>

#include "cli/options/requests.hpp"
#include "system/text.hpp"

namespace cscam::cli {

/// `wanted` completes the message "'value' is not ...".
[[noreturn]] void refuse_value(std::string_view value, std::string_view wanted);

std::uint32_t parse_number(std::string_view text, std::uint32_t least, std::uint32_t most);
bool parse_flag(std::string_view text);
/// Takes a size such as 1280x720.
pixel::Size parse_size(std::string_view text);
/// Takes a rate such as 30, 7.5 or 30000/1001.
camera::Interval parse_rate(std::string_view text);

template <class Value>
Value parse_choice(std::string_view text,
                   std::initializer_list<std::pair<std::string_view, Value>> choices) {
  for (const auto& [name, value] : choices) {
    if (name == lower_case(text)) return value;
  }
  refuse_value(text, "one of " + join_names(choices, &std::pair<std::string_view, Value>::first));
}

/// Splits a list at its commas.
std::vector<std::string_view> items_of(std::string_view text);

}  // namespace cscam::cli
