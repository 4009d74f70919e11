#include "cli/options/config.hpp"

#include <fmt/format.h>
#include <iconv.h>

#include <algorithm>
#include <cstdint>
#include <fstream>
#include <optional>
#include <utility>

#include "cli/options/spelling.hpp"
#include "system/descriptor.hpp"
#include "system/secrets.hpp"
#include "system/text.hpp"

namespace cscam::cli {
namespace {

using Text = std::string_view;

constexpr std::size_t largest_file = 65536;

/// Empty if `bytes` are not in that encoding.
std::optional<std::string> to_utf8(std::string bytes, const char* encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return std::nullopt;
  std::string text(2 * bytes.size(), '\0');
  char* input = bytes.data();
  char* output = text.data();
  std::size_t input_left = bytes.size();
  std::size_t output_left = text.size();
  iconv(converter, &input, &input_left, &output, &output_left);
  iconv_close(converter);
  if (input_left != 0) return std::nullopt;
  text.resize(text.size() - output_left);
  return text;
}

std::string decoded(Text bytes, const std::string& file) {
  if (!bytes.starts_with("\xff\xfe") && !bytes.starts_with("\xfe\xff")) return std::string{bytes};
  if (auto text = to_utf8(std::string{bytes}, "UTF-16")) return *std::move(text);
  throw UsageError{file + ": this is broken UTF-16; save it as UTF-8"};
}

/// Takes the next line off `text`. Files that were joined may have a byte-order mark on any line.
Text take_line(Text& text) {
  const std::size_t end = std::min(text.find_first_of("\r\n"), text.size());
  Text line = text.substr(0, end);
  text.remove_prefix(std::min(end + (text.substr(end).starts_with("\r\n") ? 2 : 1), text.size()));
  while (line.starts_with("\ufeff")) line.remove_prefix(Text{"\ufeff"}.size());
  return trimmed(line);
}

/// A comment starts at a '#' that stands alone outside quotes, so "Camera #2" has none.
Text without_comment(Text line) {
  const auto blank = [&](std::size_t at) {
    return at == line.size() || line[at] == ' ' || line[at] == '\t';
  };
  for (std::size_t at = 1; at < line.size(); ++at) {
    if (line[at] == '#' && blank(at - 1) && blank(at + 1)) return trimmed(line.substr(0, at));
    const bool opens =
        (line[at] == '"' || line[at] == '\'') && (blank(at - 1) || line[at - 1] == '=');
    if (opens && line.find(line[at], at + 1) != Text::npos) at = line.find(line[at], at + 1);
  }
  return line;
}

/// In `exec = "a" "b"` the outer quotes are not a pair, so they stay.
Text unquoted(Text text) {
  text = trimmed(text);
  const bool opens = text.starts_with('"') || text.starts_with('\'');
  if (!opens || text.find(text.front(), 1) != text.size() - 1) return text;
  return trimmed(text.substr(1, text.size() - 2));
}

std::string normal_key(Text key) {
  std::string result = lower_case(key.substr(key.starts_with("--") ? 2 : 0));
  std::ranges::replace(result, '_', '-');
  return result;
}

/// Empty for a line that sets nothing.
std::optional<Setting> parse_line(Text line, const std::string& place) {
  const auto refusal = [&](Text cause) { return UsageError{fmt::format("{}: {}", place, cause)}; };
  if (line.empty() || line.starts_with('#') || line.starts_with(';')) return std::nullopt;
  if (line.find('\0') != Text::npos || !to_utf8(std::string{line}, "UTF-8"))
    throw refusal("this is not UTF-8 text; save the file as UTF-8");
  if (line.starts_with('[')) throw refusal("a config file has no [sections], only `key = value`");

  line = without_comment(line);
  const std::size_t equals = line.find('=');
  const bool has_value = equals != Text::npos;
  const Text written_key = unquoted(line.substr(0, equals));
  const std::string key = normal_key(written_key);
  std::string value{has_value ? unquoted(line.substr(equals + 1)) : ""};
  if (key == "version") {
    if (value == config_version) return std::nullopt;
    throw refusal(fmt::format("this cscam reads only `version = {}`", config_version));
  }
  const ServeOption* const option = find_option(key);
  if (!option) {
    std::vector<Text> keys{"version"};
    for (const ServeOption& row : serve_options()) keys.push_back(row.name);
    if (const auto meant = nearest_name(key, keys); meant && has_value)
      throw refusal(fmt::format("'{}' is not a key, but '{}' is", written_key, *meant));
    throw refusal(fmt::format("'{}' is not {}; the keys are {}", written_key,
                              has_value ? "a key" : "`key = value`", join_names(keys)));
  }
  if (!has_value && option->is_flag()) value = "true";
  return Setting{option, std::move(value), fmt::format("{}: {}", place, key)};
}

}  // namespace

std::vector<Setting> parse_config(std::string_view bytes, const std::string& file) {
  if (bytes.size() > largest_file)
    throw UsageError{fmt::format("{}: a config file has at most {} bytes", file, largest_file)};
  const std::string text = decoded(bytes, file);
  std::vector<Setting> settings;
  std::size_t number = 1;
  for (Text rest = text; !rest.empty(); ++number) {
    if (auto setting = parse_line(take_line(rest), fmt::format("{}:{}", file, number)))
      settings.push_back(*std::move(setting));
  }
  return settings;
}

std::vector<Setting> read_config(const std::string& path) {
  std::ifstream stream{path, std::ios::binary};
  std::string bytes(largest_file + 1, '\0');
  stream.read(bytes.data(), static_cast<std::streamsize>(bytes.size()));
  if (!stream.is_open() || stream.bad()) {
    const std::string cause = error_text();
    throw UsageError{fmt::format("cannot read {}: {}", path, cause)};
  }
  bytes.resize(stream.gcount());
  const std::string text = decoded(bytes, path);
  for (Text rest = text; !rest.empty();) remember_secrets(take_line(rest));
  return parse_config(bytes, path);
}

}  // namespace cscam::cli
