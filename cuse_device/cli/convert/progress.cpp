#include "cli/convert/progress.hpp"

#include <fmt/format.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <string>

namespace cscam::cli {
namespace {

constexpr const char* erase_line = "\033[K";

/// One less than the terminal has, so that the line never wraps.
std::size_t usable_columns() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col - 1 : 79;
}

}  // namespace

Progress::Progress() : on_terminal_(isatty(STDERR_FILENO)) {}

Progress::~Progress() {
  if (drawn_) std::fputs(erase_line, stderr);
}

void Progress::update(std::uint64_t frames, std::optional<double> fraction) {
  const Clock::time_point now = Clock::now();
  if (!on_terminal_ || (drawn_ && now - *drawn_ < std::chrono::milliseconds{100})) return;
  drawn_ = now;
  const std::size_t columns = usable_columns();
  std::string line;
  if (fraction) {
    const std::size_t width = std::min<std::size_t>(columns / 3, 40);
    const std::string done(static_cast<std::size_t>(*fraction * width), '#');
    line = fmt::format("[{:-<{}}] {:3.0f}%  ", done, width, *fraction * 100);
  }
  const std::chrono::duration<double> elapsed = now - start_;
  line += fmt::format("frame {}, {:.0f} fps", frames, frames / elapsed.count());
  // The cursor rests at the start of the line, so that a warning overwrites the bar.
  std::fputs(fmt::format("{}{}\r", erase_line, line.substr(0, columns)).c_str(), stderr);
}

void Progress::finish(std::string_view summary) {
  if (on_terminal_) std::fputs(fmt::format("{}{}\n", erase_line, summary).c_str(), stderr);
  drawn_.reset();
}

}  // namespace cscam::cli
