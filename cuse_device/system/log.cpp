#include "system/log.hpp"

#include <atomic>
#include <cstdio>
#include <exception>

#include "system/secrets.hpp"

namespace cscam::log {
namespace {

std::atomic<bool> show_debug{false};
std::atomic<bool> hide_progress{false};

}  // namespace

void set_verbose(bool verbose) {
  show_debug = verbose;
}

bool verbose() {
  return show_debug.load(std::memory_order_relaxed);
}

void set_quiet() {
  hide_progress = true;
}

bool quiet() {
  return hide_progress;
}

std::string printable(std::string_view text) {
  std::string result;
  int continuations = 0;
  unsigned char previous = 0;
  for (const char character : text) {
    const auto byte = static_cast<unsigned char>(character);
    const bool continues = continuations > 0 && (byte & 0xc0) == 0x80;
    // 0x80 to 0x9f are controls too, alone or as UTF-8's C2 80 to C2 9F.
    const bool high_control = byte >= 0x80 && byte < 0xa0 && (!continues || previous == 0xc2);
    if (byte < 0x20 || byte == 0x7f || high_control) {
      result += fmt::format("\\x{:02x}", byte);
    } else {
      result += character;
    }
    continuations =
        continues ? continuations - 1 : (byte >= 0xc2) + (byte >= 0xe0) + (byte >= 0xf0);
    previous = byte;
  }
  return result;
}

void write(Level level, fmt::string_view format, fmt::format_args arguments) noexcept {
  try {
    const std::string line =
        fmt::format("cscam: {}{}\n", level == Level::warning ? "warning: " : "",
                    printable(without_secrets(fmt::vformat(format, arguments))));
    std::fwrite(line.data(), 1, line.size(), stderr);
  } catch (const std::exception&) {
    std::fputs("cscam: warning: no memory for a message\n", stderr);
  }
}

}  // namespace cscam::log
