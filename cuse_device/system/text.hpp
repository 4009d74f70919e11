// Helpers for the text of options, config files and file names.
#pragma once

#include <functional>
#include <string>
#include <string_view>

namespace cscam {

/// Changes only ASCII letters, whatever the locale.
inline std::string lower_case(std::string_view text) {
  std::string result{text};
  for (char& letter : result) {
    if (letter >= 'A' && letter <= 'Z') letter += 'a' - 'A';
  }
  return result;
}

/// Removes leading and trailing spaces, including the no-break spaces that pasted text may have.
inline std::string_view trimmed(std::string_view text) {
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view space : {" ", "\t", "\u00a0"}) {
      if (text.starts_with(space)) text.remove_prefix(space.size());
      if (text.ends_with(space)) text.remove_suffix(space.size());
    }
  }
  return text;
}

/// Whether a source is SCHEME://..., and so not a path.
inline bool is_url(std::string_view source) {
  const std::size_t end = source.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789+");
  return end != 0 && end != source.npos && source.substr(end).starts_with("://");
}

/// Truncates to at most `size` bytes, without splitting a UTF-8 character.
inline std::string_view truncate_utf8(std::string_view text, std::size_t size) {
  while (size > 0 && size < text.size() && (text[size] & 0xc0) == 0x80) --size;
  return text.substr(0, size);
}

/// Joins the names of the items, as in "a, b, c".
template <class Items, class Name = std::identity>
std::string join_names(const Items& items, Name name = {}) {
  std::string result;
  for (const auto& item : items)
    result.append(result.empty() ? "" : ", ").append(std::invoke(name, item));
  return result;
}

}  // namespace cscam
