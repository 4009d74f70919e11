#include "cli/options/spelling.hpp"

#include <algorithm>
#include <string>
#include <vector>

#include "system/text.hpp"

namespace cscam::cli {
namespace {

/// An edit adds, removes or changes a letter, or swaps two neighbours.
std::size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector edits(from.size() + 1, std::vector<std::size_t>(to.size() + 1));
  for (std::size_t i = 0; i <= from.size(); ++i) {
    for (std::size_t j = 0; j <= to.size(); ++j) {
      if (i == 0 || j == 0) {
        edits[i][j] = i + j;
        continue;
      }
      edits[i][j] = std::min({edits[i - 1][j] + 1, edits[i][j - 1] + 1,
                              edits[i - 1][j - 1] + (from[i - 1] != to[j - 1])});
      if (i > 1 && j > 1 && from[i - 1] == to[j - 2] && from[i - 2] == to[j - 1])
        edits[i][j] = std::min(edits[i][j], edits[i - 2][j - 2] + 1);
    }
  }
  return edits.back().back();
}

}  // namespace

std::optional<std::string_view> nearest_name(std::string_view word,
                                             std::span<const std::string_view> names) {
  constexpr std::size_t shortest_word = 2;
  constexpr std::size_t longest_word = 64;
  if (word.size() < shortest_word || word.size() > longest_word) return std::nullopt;
  const std::string typed = lower_case(word);
  std::optional<std::string_view> nearest;
  std::size_t fewest = typed.size();
  for (const std::string_view name : names) {
    const std::size_t edits = edit_distance(typed, name);
    const std::size_t allowed = (std::max(typed.size(), name.size()) + 1) / 3;
    if (edits > allowed || edits >= fewest) continue;
    nearest = name;
    fewest = edits;
  }
  if (nearest) return nearest;
  const auto longer =
      std::ranges::find_if(names, [&](std::string_view name) { return name.starts_with(typed); });
  return longer == names.end() ? std::nullopt : std::optional{*longer};
}

}  // namespace cscam::cli
