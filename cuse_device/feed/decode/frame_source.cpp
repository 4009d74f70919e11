#include "feed/decode/frame_source.hpp"

#include <filesystem>

namespace cscam::feed {

std::string name_of(const std::string& source) {
  return source == "-" ? "standard input" : source;
}

bool is_pipe(const std::string& source) {
  std::error_code ignored;
  return source == "-" || std::filesystem::is_fifo(source, ignored);
}

}  // namespace cscam::feed
