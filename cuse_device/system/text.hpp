// What is done to the text of options, config files and file names.
#pragma once

#include <functional>
#include <string>
#include <string_view>

namespace cscam {

/// ASCII only, whatever the locale.
inline std::string lower_case(std::string_view text) {
  std::string result{text};
  for (char& letter : result) {
    if (letter >= 'A' && letter <= 'Z') letter += 'a' - 'A';
  }
  return result;
}

/// Without the spaces around it, the no-break spaces of pasted text included.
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

/// At most `size` bytes, which end at a whole character.
inline std::string_view cut_to(std::string_view text, std::size_t size) {
  while (size > 0 && size < text.size() && (text[size] & 0xc0) == 0x80) --size;
  return text.substr(0, size);
}

/// "a, b, c", of each item's name.
template <class Items, class Name = std::identity>
std::string listed(const Items& items, Name name = {}) {
  std::string result;
  for (const auto& item : items)
    result.append(result.empty() ? "" : ", ").append(std::invoke(name, item));
  return result;
}

}  // namespace cscam
