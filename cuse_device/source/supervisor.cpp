#include "source/supervisor.hpp"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <exception>
#include <string_view>
#include <utility>

#include "source/feeder.hpp"
#include "system/backoff.hpp"
#include "system/log.hpp"

namespace cscam::source {
namespace {

/// How long the source keeps running without readers. Apps stop and start streaming when they
/// change format, and that should not restart it.
constexpr std::chrono::seconds idle_timeout{3};
/// From SIGTERM to SIGKILL.
constexpr std::chrono::seconds kill_timeout{2};

/// A command or a pipe may fail only because its camera is away, and must be back soon after it.
/// The feeder itself waits for a server that is away, so a URL that fails has a lasting cause.
Backoff::Limits restart_delays(Connection connection) {
  return {.first = std::chrono::milliseconds{250},
          .longest = std::chrono::seconds{connection == Connection::request ? 30 : 3},
          .long_run = std::chrono::seconds{10}};
}

/// If the next start is further away than this, the source keeps failing, and readers do not wait
/// for it.
constexpr std::chrono::seconds longest_awaited_delay{1};
constexpr Clock::time_point never = Clock::time_point::max();
constexpr const char* clean_exit = "exit status 0";

/// Passes a child's output to the log, line by line.
class OutputLogger {
 public:
  /// At end of file it sets `pipe.fd` to -1, which poll() ignores.
  void read_from(pollfd& pipe) {
    if (pipe.revents == 0) return;
    std::array<char, 65536> block;
    const ssize_t count = read(pipe.fd, block.data(), block.size());
    if (count == 0) pipe.fd = -1;
    for (ssize_t index = 0; index < count; ++index) add(block[index]);
  }

  /// Whether the feeder has said, since the last call, that its source is absent.
  bool take_absence() { return std::exchange(absence_, false); }

  void flush() {
    if (!line_.empty()) log::info("source: {}", without_program_name(line_));
    absence_ = absence_ || line_.ends_with(waiting_for_source);
    line_.clear();
  }

 private:
  void add(char character) {
    // A line that a carriage return overwrites is a progress meter, and is not logged.
    if (std::exchange(after_return_, character == '\r') && character != '\n') line_.clear();
    const bool ends_word = character == ' ' || character == '\r' || character == '\n';
    if (in_long_word_ && !ends_word) return;
    in_long_word_ = false;
    if (character != '\r' && character != '\n') line_ += character;
    if (character == '\n') flush();
    if (line_.size() == longest_line) break_line();
  }

  /// Splits a long line at a space. If a URL were split, the log could not recognise and hide a
  /// secret in its second half.
  void break_line() {
    const std::size_t space = line_.rfind(' ');
    in_long_word_ = space == std::string::npos;
    if (in_long_word_) return flush();
    std::string last_word = line_.substr(space + 1);
    line_.resize(space);
    flush();
    line_ = std::move(last_word);
  }

  static constexpr std::size_t longest_line = 1024;

  std::string line_;
  bool absence_ = false;
  bool after_return_ = false;
  /// The rest of a word that has filled a line is left out.
  bool in_long_word_ = false;
};

}  // namespace

Supervisor::Supervisor(SupervisorOptions options, std::unique_ptr<Child> standing_by)
    : options_(std::move(options)),
      connection_(connection_of(options_.source, options_.source_options)),
      standing_by_(std::move(standing_by)) {
  if (!has_source()) not_before_ = never;
}

std::jthread Supervisor::start(camera::Camera& camera, const std::string& input_node) {
  if (!has_source()) return {};
  feeder_arguments_ = options_.play.arguments_after({"serve", options_.source, input_node});
  Command command =
      options_.source.empty()
          ? Command{"/bin/sh", {"-c", "--", options_.exec}}
          : Command{feeder_path(), options_.source_options.arguments_before(feeder_arguments_)};
  command.environment = feeder_environment();
  command.environment.push_back("CSCAM_INPUT=" + input_node);
  return std::jthread{
      [this, &camera, command](const std::stop_token& stop) { supervise(camera, command, stop); }};
}

bool Supervisor::set_wanted(bool wanted) {
  // `not_before_` is read first, because the supervisor may start the source as soon as `wanted_`
  // is set.
  const bool starts = wanted && not_before_.load() < Clock::now() + longest_awaited_delay;
  wanted_ = wanted;
  if (!wanted) played_ = false;
  wakeup_.signal();
  return starts;
}

bool Supervisor::restart() {
  restart_ = true;
  wakeup_.signal();
  return has_source();
}

void Supervisor::supervise(camera::Camera& camera, const Command& command,
                           const std::stop_token& stop) {
  const std::stop_callback on_stop{stop, [this] { wakeup_.signal(); }};
  std::array watched{wakeup_.watch()};
  Backoff backoff{restart_delays(connection_)};
  // A sender must be able to connect before any app has opened the camera.
  const bool listens = connection_ == Connection::listening && !options_.play.once;
  for (wakeup_.clear(); !stop.stop_requested(); wakeup_.clear()) {
    const Clock::time_point start = Clock::now();
    if (restart_.exchange(false)) {
      backoff.reset();
      not_before_ = start;
      played_ = false;
      camera.on_source_stopped();
    }
    const Clock::time_point not_before = not_before_;
    const bool wanted = (wanted_ || listens) && !played_;
    if (!wanted || start < not_before) {
      wait_for(watched, wanted ? std::optional{not_before} : std::nullopt);
      continue;
    }
    not_before_ = never;
    std::optional<std::string> ending;
    try {
      ending = run(camera, command, stop);
    } catch (const std::exception& error) {
      ending = error.what();
    }
    if (!ending) {
      backoff.reset();
      continue;
    }
    if (options_.play.once) {
      if (*ending != clean_exit) log::warning("the source ended ({})", *ending);
      not_before_ = Clock::now();
      // `played_` is set first, because the last reader may leave as soon as the stream has ended.
      played_ = true;
      if (!camera.end_stream()) played_ = false;
      continue;
    }
    const Clock::duration delay = backoff.after_run_of(Clock::now() - start);
    not_before_ = Clock::now() + delay;
    camera.on_source_exit();
    log::warning("the source ended ({}); it may start again in {:g} s", *ending,
                 std::chrono::duration<double>{delay}.count());
  }
}

std::unique_ptr<Child> Supervisor::start_child(const Command& command) {
  if (std::unique_ptr<Child> feeder = std::move(standing_by_)) {
    std::string words;
    for (const std::string& argument : feeder_arguments_) words += argument + '\0';
    if (feeder->send_input(words)) return feeder;
  }
  return std::make_unique<Child>(command, options_.account);
}

std::optional<std::string> Supervisor::run(camera::Camera& camera, const Command& command,
                                           const std::stop_token& stop) {
  const std::unique_ptr<Child> started = start_child(command);
  Child& child = *started;
  log::progress("the source has started, as user {}", options_.account.name);
  std::array<pollfd, 4> watched{{{child.output(), POLLIN},
                                 {child.errors(), POLLIN},
                                 {child.ended(), POLLIN},
                                 wakeup_.watch()}};
  std::array<OutputLogger, 2> loggers;
  // The sender of such a source may not come back once it has been cut off.
  const bool keeps_running =
      connection_ == Connection::single || connection_ == Connection::listening;
  bool terminated = false;
  std::optional<Clock::time_point> deadline;
  while (watched[2].revents == 0) {
    wakeup_.clear();
    const Clock::time_point now = Clock::now();
    if (terminated) {
      if (now >= deadline) break;
    } else if (stop.stop_requested() || restart_ || (deadline && now >= deadline && !wanted_)) {
      not_before_ = now;
      child.terminate();
      terminated = true;
      deadline = now + kill_timeout;
    } else if (wanted_ || keeps_running) {
      deadline.reset();
    } else if (!deadline) {
      deadline = now + idle_timeout;
    }
    wait_for(watched, deadline);
    for (std::size_t pipe = 0; pipe < loggers.size(); ++pipe)
      loggers[pipe].read_from(watched[pipe]);
    if (loggers[1].take_absence()) camera.on_source_exit();
  }
  for (OutputLogger& logger : loggers) logger.flush();
  const std::optional<std::string> failure = child.finish();
  if (!terminated) return failure.value_or(clean_exit);
  log::progress("the source has stopped");
  return std::nullopt;
}

}  // namespace cscam::source
