// The names that a SPEC accepts for each value.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "cscam/pixel/spec.hpp"

namespace cscam::pixel {

inline constexpr std::string_view blanks = " \t\r\n";

template <class Value>
struct Name {
  Value value;
  /// As v4l2-ctl has it.
  std::string_view name;
  /// Folded, and separated by spaces.
  std::string_view other_spellings;
};

template <class Value>
using Vocabulary = std::span<const Name<Value>>;

extern const Vocabulary<Colorspace> colorspaces;
extern const Vocabulary<Transfer> transfers;
extern const Vocabulary<Encoding> encodings;
extern const Vocabulary<Encoding> hue_ranges;
extern const Vocabulary<Quantization> quantizations;
extern const Vocabulary<Field> fields;
extern const Vocabulary<bool> booleans;

/// `text` in lower case, without the blanks, dots, hyphens and underscores in which spellings
/// differ.
std::string fold(std::string_view text);

bool is_spelling(std::string_view text, std::string_view name, std::string_view other_spellings);

template <class Value>
std::optional<Value> find_named(Vocabulary<Value> names, std::string_view text) {
  for (const Name<Value>& row : names) {
    if (is_spelling(text, row.name, row.other_spellings)) return row.value;
  }
  return std::nullopt;
}

/// The usual names, separated by commas.
template <class Value>
std::string list_names(Vocabulary<Value> names) {
  std::string list;
  for (const Name<Value>& row : names) list.append(list.empty() ? "" : ", ").append(row.name);
  return list;
}

/// The format with this fourcc or common name, or null.
const PixelFormat* find_named_format(std::string_view text);

}  // namespace cscam::pixel
