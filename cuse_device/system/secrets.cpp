#include "system/secrets.hpp"

#include <algorithm>
#include <cstddef>
#include <functional>
#include <set>
#include <vector>

#include "system/number.hpp"
#include "system/text.hpp"

namespace cscam {
namespace {

using Text = std::string_view;

constexpr Text spaces = " \t\r\n";
constexpr Text digits = "0123456789";
/// A shorter secret could be part of an ordinary word, so it counts only as a whole word.
constexpr std::size_t unmistakable_length = 6;

/// A part of a URL that must not be shown.
struct Secret {
  Text text;
  /// False for a value such as the "tcp" of "transport=tcp", which other messages may need.
  bool hide_everywhere = true;
};

std::set<std::string, std::less<>>& remembered() {
  static std::set<std::string, std::less<>> secrets;
  return secrets;
}

bool contains(Text text, Text part) {
  return text.find(part) != Text::npos;
}

/// Returns what follows the first of the `delimiters`, or nothing if there is none.
Text after(Text text, Text delimiters) {
  const std::size_t at = text.find_first_of(delimiters);
  return text.substr(at == Text::npos ? text.size() : at + 1);
}

Text before(Text text, Text delimiters) {
  return text.substr(0, text.find_first_of(delimiters));
}

std::vector<Text> split(Text text, Text separators) {
  std::vector<Text> parts;
  for (; !text.empty(); text = after(text, separators)) {
    if (const Text part = before(text, separators); !part.empty()) parts.push_back(part);
  }
  return parts;
}

/// Removes the punctuation that a message puts after a URL.
Text without_punctuation(Text word) {
  return word.substr(0, word.find_last_not_of("'\":;,.)") + 1);
}

bool names_a_secret(Text name) {
  constexpr Text keywords[] = {"pass", "pw",       "key",    "token",  "secret",   "auth",
                               "sig",  "streamid", "cookie", "header", "playpath", "srtp"};
  const std::string lower = lower_case(name);
  return std::ranges::any_of(keywords, [&](Text keyword) { return contains(lower, keyword); });
}

bool looks_secret(Text name, Text value) {
  constexpr std::size_t token_length = 12;
  return value.size() >= token_length || names_a_secret(name);
}

/// Some cameras take NAME=VALUE in the path, so this is not only for the query.
void find_values(Text path, std::vector<Secret>& found) {
  for (const Text parameter : split(path, "&")) {
    const Text value = after(parameter, "=");
    found.push_back({value, looks_secret(before(parameter, "="), value)});
  }
  for (const Text parameter : split(after(path, "?"), "&")) {
    if (!contains(parameter, "=")) found.push_back({parameter, looks_secret("", parameter)});
  }
  const Text fragment = after(path, "#");
  found.push_back({fragment, looks_secret("", fragment)});
}

/// Whether a part of a path is long, and changes between digits, capitals and small letters more
/// often than a name does.
bool looks_random(Text part) {
  constexpr std::size_t token_length = 16;
  constexpr int fewest_changes = 3;
  const auto is_digit = [](char character) { return digits.find(character) != Text::npos; };
  const auto is_small = [](char character) { return character >= 'a' && character <= 'z'; };
  const auto is_capital = [](char character) { return character >= 'A' && character <= 'Z'; };
  const auto is_letter = [&](char character) {
    return is_small(character) || is_capital(character);
  };
  int changes = 0;
  for (std::size_t at = 1; at < part.size(); ++at) {
    const char left = part[at - 1];
    const char right = part[at];
    changes += (is_digit(left) && is_letter(right)) || (is_letter(left) && is_digit(right)) ||
               (is_small(left) && is_capital(right));
  }
  return part.size() >= token_length && changes >= fewest_changes;
}

/// Whether what follows the colon of HOST:PORT is no number, and so the start of a password.
bool has_bad_port(Text authority) {
  if (authority.starts_with('[')) return false;
  return after(authority, ":").find_first_not_of(digits) != Text::npos;
}

/// `rest` is what follows "://".
void find_in_url(Text scheme, Text rest, std::vector<Secret>& found) {
  const Text authority = before(rest, "/?#");
  Text path = rest.substr(authority.size());
  // A password may hold any character, so only the last '@' is sure to be past its end.
  const std::size_t last_at = rest.rfind('@');
  if (last_at != Text::npos && authority.find_first_of(":@") != Text::npos) {
    found.push_back({rest.substr(0, last_at), false});
    const bool is_standard = contains(authority, "@") || !has_bad_port(authority);
    const Text user = is_standard ? authority.substr(0, authority.rfind('@')) : before(rest, "@");
    if (!is_standard) path = after(rest, "@");
    // With no password, the user's name may be a token.
    if (!contains(user, ":")) found.push_back({user, looks_secret("", user)});
    // A port, and an '@' later in the URL, are more likely than a password that starts so.
    const bool may_be_port = is_standard && !contains(authority, "@");
    const Text password = after(rest.substr(0, last_at), ":");
    found.push_back({password, !may_be_port || looks_secret("", password)});
  } else if (has_bad_port(authority)) {
    // The line was cut before the '@'.
    found.push_back({after(rest, ":")});
  }
  find_values(path, found);
  // Some cameras and services grant access by a random path alone.
  for (const Text part : split(before(path, "?#"), "/.")) {
    if (looks_random(part)) found.push_back({part});
  }
  if (contains(lower_case(scheme), "rtmp")) {
    const Text stream_key = before(after(after(path, "/"), "/"), "?");
    found.push_back({stream_key, stream_key.size() >= unmistakable_length});
  }
}

/// Each secret that this returns is a view into `word`.
std::vector<Secret> secrets_in(Text word) {
  std::vector<Secret> found;
  if (const std::size_t scheme_end = word.find("://"); scheme_end != Text::npos) {
    const Text prefix = word.substr(0, scheme_end);
    const Text scheme = prefix.substr(prefix.find_last_of("/='\"") + 1);
    if (scheme != "file") find_in_url(scheme, word.substr(scheme_end + 3), found);
    return found;
  }
  // A URL whose scheme is missing or mistyped.
  const Text user = word.substr(0, word.rfind('@'));
  if (user.size() < word.size() && !contains(before(user, ":"), "/"))
    found.push_back({after(user, ":")});
  if (const Text query = after(word, "?"); contains(query, "=")) find_values(query, found);
  return found;
}

std::string percent_decoded(Text text) {
  std::string result;
  while (!text.empty()) {
    std::optional<unsigned> byte;
    if (text.size() >= 3 && text[0] == '%') byte = parse_unsigned<unsigned>(text.substr(1, 2), 16);
    result += byte ? static_cast<char>(*byte) : text[0];
    text.remove_prefix(byte ? 3 : 1);
  }
  return result;
}

void remember(Text secret) {
  constexpr std::size_t shortest = 3;
  // Parsers cut a URL or a header at these characters, and may then print one piece.
  std::vector<Text> pieces = split(secret, ":/?#@&= \r\n");
  pieces.push_back(secret);
  for (const Text piece : pieces) {
    if (piece.size() >= shortest) remembered().insert({std::string{piece}, percent_decoded(piece)});
  }
}

void remember_from(Text url) {
  for (const Secret& secret : secrets_in(url)) {
    if (secret.hide_everywhere) remember(secret.text);
  }
}

/// For NAME=VALUE, alone or as the value of an option. A usage error may quote it before it is
/// parsed.
void remember_named_value(Text text) {
  for (const Text option : {text, after(text, "=")}) {
    const Text name = trimmed(before(option, "="));
    if (name.find_first_of(" /.") == Text::npos && names_a_secret(name))
      remember(without_punctuation(trimmed(after(option, "="))));
  }
}

bool is_whole_word(Text text, std::size_t start, std::size_t end) {
  const auto in_word = [](char character) {
    const char lower = static_cast<char>(character | 0x20);
    return (lower >= 'a' && lower <= 'z') || digits.find(character) != Text::npos;
  };
  return (start == 0 || !in_word(text[start - 1])) && (end == text.size() || !in_word(text[end]));
}

}  // namespace

void remember_if_secret(std::string_view name, std::string_view value) {
  if (looks_secret(name, value)) remember(value);
}

void remember_secrets(std::string_view text) {
  remember_named_value(text);
  for (const Text word : split(text, spaces)) remember_from(without_punctuation(word));
  const std::size_t scheme_end = text.find("://");
  if (scheme_end == Text::npos) return;
  // A URL that is the whole value of an option may have spaces in any of its secrets.
  const Text prefix = text.substr(0, scheme_end);
  const bool is_whole_value =
      !contains(trimmed(before(prefix, "=")), " ") && !contains(trimmed(after(prefix, "=")), " ");
  if (is_whole_value) return remember_from(text);
  // Elsewhere, only a password that has begun shows that the URL goes on after a space.
  const Text authority = before(text.substr(scheme_end + 3), "/?# ");
  if (!contains(authority, "@") && has_bad_port(without_punctuation(authority)))
    remember_from(text.substr(0, text.find_first_of(spaces, text.find('@', scheme_end))));
}

std::string without_secrets(std::string_view text) {
  std::vector<bool> hidden(text.size());
  const auto hide = [&](std::size_t start, std::size_t length) {
    std::fill_n(hidden.begin() + static_cast<std::ptrdiff_t>(start), length, true);
  };
  for (const Text word : split(text, spaces)) {
    for (const Secret& secret : secrets_in(without_punctuation(word)))
      hide(secret.text.data() - text.data(), secret.text.size());
  }
  for (const std::string& secret : remembered()) {
    for (std::size_t at = text.find(secret); at != Text::npos; at = text.find(secret, at + 1)) {
      if (secret.size() >= unmistakable_length || is_whole_word(text, at, at + secret.size()))
        hide(at, secret.size());
    }
  }

  std::string result;
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (!hidden[at]) {
      result += text[at];
    } else if (at == 0 || !hidden[at - 1]) {
      result += "***";
    }
  }
  return result;
}

}  // namespace cscam
