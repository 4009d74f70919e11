#include "feed/decode/frame_source.hpp"

#include <filesystem>

namespace cscam::feed {

bool is_url(std::string_view source) {
  const std::size_t end = source.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789+");
  return end != 0 && end != source.npos && source.substr(end).starts_with("://");
}

std::string name_of(const std::string& source) {
  return source == "-" ? "standard input" : source;
}

bool is_pipe(const std::string& source) {
  std::error_code ignored;
  return source == "-" || std::filesystem::is_fifo(source, ignored);
}

}  // namespace cscam::feed
