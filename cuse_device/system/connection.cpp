#include "system/connection.hpp"

#include <algorithm>
#include <filesystem>
#include <initializer_list>
#include <string_view>
#include <vector>

#include "system/text.hpp"

namespace cscam {
namespace {

bool is_one_of(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::ranges::count(words, word) != 0;
}

std::vector<std::string> query_settings(std::string_view url) {
  std::vector<std::string> settings;
  for (std::size_t start = url.find('?'); start != url.npos;) {
    const std::size_t end = url.find('&', ++start);
    settings.emplace_back(url.substr(start, end - start));
    start = end;
  }
  return settings;
}

/// `setting` is NAME or NAME=VALUE.
bool asks_to_listen(std::string_view scheme, std::string_view setting) {
  const std::string_view name = setting.substr(0, setting.find('='));
  const std::string_view value = setting.substr(std::min(name.size() + 1, setting.size()));
  if (is_one_of(name, {"listen", "rtmp_listen"})) return value != "0";
  if (name == "rtsp_flags") return value.find("listen") != value.npos;
  return scheme == "srt" && name == "mode" && value == "listener";
}

}  // namespace

Connection connection_of(const std::string& source, const SourceOptions& options) {
  if (!is_url(source) || source.starts_with("file:")) {
    std::error_code ignored;
    if (source == "-" || std::filesystem::is_fifo(source, ignored)) return Connection::single;
    return lower_case(source).ends_with(".sdp") ? Connection::datagrams : Connection::none;
  }
  const std::string scheme = source.substr(0, source.find(':'));
  // In HTTP, the query is the server's own.
  std::vector<std::string> settings = query_settings(scheme.starts_with("http") ? "" : source);
  settings.insert(settings.end(), options.ffmpeg.begin(), options.ffmpeg.end());
  if (is_one_of(scheme, {"udp", "udplite", "rtp", "srtp", "sap", "rist"}))
    return Connection::datagrams;
  if (std::ranges::any_of(settings, [&](const auto& one) { return asks_to_listen(scheme, one); }))
    return Connection::listening;
  return is_one_of(scheme, {"tcp", "srt", "sctp", "unix"}) ? Connection::single
                                                           : Connection::request;
}

}  // namespace cscam
