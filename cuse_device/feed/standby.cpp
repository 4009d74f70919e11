#include "feed/standby.hpp"

#include <fmt/format.h>
#include <poll.h>
#include <unistd.h>

#include <array>
#include <chrono>
#include <cstdio>
#include <sstream>
#include <stdexcept>

#include "system/descriptor.hpp"
#include "system/source_options.hpp"
#include "system/wakeup.hpp"

namespace cscam::feed {
namespace {

/// Nobody may come for days, and some cameras serve only one client at a time.
constexpr std::chrono::seconds longest_standby{60};
/// In this time a real-time sender shows itself to be one, unless it sends long fragments.
constexpr std::chrono::seconds time_for_verdict{1};
/// More than a server stores up for a new client, so the source is a file.
constexpr std::size_t longest_live_backlog = 600;

using Clock = std::chrono::steady_clock;

/// Waits until `deadline` at most.
bool daemon_asks_by(Clock::time_point deadline) {
  std::array<pollfd, 1> watched{{{STDIN_FILENO, POLLIN}}};
  wait_for(watched, deadline);
  return watched[0].revents != 0;
}

std::vector<std::string> read_arguments() {
  std::istringstream text{read_all(Descriptor{dup(STDIN_FILENO)}).value_or("")};
  std::vector<std::string> arguments;
  for (std::string word; std::getline(text, word, '\0');) arguments.push_back(word);
  return arguments;
}

/// Drops one frame. Returns nothing if the source has ended or failed.
std::optional<Backlog> drop_frame(FrameSource& frames) {
  try {
    const std::optional<DecodedFrame> decoded = frames.next();
    return decoded ? decoded->backlog : std::nullopt;
  } catch (const std::runtime_error&) {
    // The next attempt to open the source will report the cause.
    return std::nullopt;
  }
}

}  // namespace

std::vector<std::string> stand_by(std::unique_ptr<FrameSource>& frames) {
  fmt::print("{}", standing_by_line);
  std::fflush(stdout);
  const Clock::time_point start = Clock::now();
  Backlog backlog;
  const auto read_on = [&] {
    const std::optional<Backlog> next = drop_frame(*frames);
    backlog = next.value_or(Backlog{});
    if (!next || backlog.frames > longest_live_backlog || Clock::now() > start + longest_standby)
      frames.reset();
  };
  while (frames && !daemon_asks_by(Clock::now())) read_on();
  if (!daemon_asks_by(start + longest_standby)) return {};

  std::vector<std::string> arguments = read_arguments();
  while (!arguments.empty() && frames && !backlog.real_time &&
         Clock::now() < start + time_for_verdict)
    read_on();
  if (!backlog.real_time) frames.reset();
  return arguments;
}

}  // namespace cscam::feed
