#include "system/source_options.hpp"

#include <fmt/format.h>

#include <stdexcept>

#include "system/secrets.hpp"
#include "system/text.hpp"

namespace cscam {
namespace {

constexpr std::string_view ca_file_argument = "--tls-ca-file=";
constexpr std::string_view no_verify_argument = "--tls-no-verify";
constexpr std::string_view ffmpeg_argument = "--source-option=";

}  // namespace

void SourceOptions::add_ffmpeg_option(std::string_view option) {
  const std::size_t equals = option.find('=');
  std::string_view name = trimmed(option.substr(0, equals));
  // ffmpeg's own command line has a dash before each name.
  if (name.starts_with('-')) name.remove_prefix(1);
  // The message does not quote the option, which may be a password that has lost its name.
  if (equals == option.npos || name.empty() || name.find_first_of(" :/") != name.npos)
    throw std::runtime_error{"needs NAME=VALUE, such as rtsp_transport=tcp"};
  const std::string_view value = trimmed(option.substr(equals + 1));
  remember_if_secret(name, value);
  ffmpeg.push_back(fmt::format("{}={}", name, value));
}

std::vector<std::string> SourceOptions::arguments_before(
    const std::vector<std::string>& others) const {
  std::vector<std::string> arguments;
  if (!tls.verify) arguments.emplace_back(no_verify_argument);
  if (!tls.ca_file.empty()) arguments.push_back(std::string{ca_file_argument} + tls.ca_file);
  for (const std::string& option : ffmpeg)
    arguments.push_back(std::string{ffmpeg_argument} + option);
  arguments.insert(arguments.end(), others.begin(), others.end());
  return arguments;
}

bool SourceOptions::take_argument(std::string_view argument) {
  if (argument == no_verify_argument) {
    tls.verify = false;
  } else if (argument.starts_with(ca_file_argument)) {
    tls.ca_file = argument.substr(ca_file_argument.size());
  } else if (argument.starts_with(ffmpeg_argument)) {
    add_ffmpeg_option(argument.substr(ffmpeg_argument.size()));
  } else {
    return false;
  }
  return true;
}

}  // namespace cscam
