// cscam-feed: all that cscam does with FFmpeg's libraries and with other cameras, kept out of the
// privileged daemon. Users reach it through `cscam feed`, `cscam show` and `cscam serve`.
#include <sys/prctl.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdarg>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <exception>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "feed/background_process.hpp"
#include "feed/capture.hpp"
#include "feed/decode/absence.hpp"
#include "feed/decode/failures.hpp"
#include "feed/decode/missing_decoders.hpp"
#include "feed/decode/size_limits.hpp"
#include "feed/decode/tls.hpp"
#include "feed/decode/user_options.hpp"
#include "feed/libav.hpp"
#include "feed/player.hpp"
#include "feed/standby.hpp"
#include "system/log.hpp"
#include "system/secrets.hpp"

namespace cscam::feed {
namespace {

/// A damaged file that loops for days must not fill the log, so only the first few errors show.
void log_from_libav(void* /*context*/, int level, const char* format, va_list arguments) {
  constexpr std::uint64_t most_shown = 10;
  static std::atomic<std::uint64_t> count{0};
  if (level <= AV_LOG_WARNING) note_missing_feature(format, arguments);
  if (level > AV_LOG_ERROR) return;
  note_refused_size(format, arguments);
  if (level > av_log_get_level()) return;
  const std::uint64_t number = ++count;
  if (number == most_shown + 1)
    log::warning("further errors from FFmpeg's libraries are not shown");
  if (number > most_shown) return;
  std::array<char, 8192> line{};
  std::vsnprintf(line.data(), line.size(), format, arguments);
  std::string_view text = line.data();
  if (text.ends_with('\n')) text.remove_suffix(1);
  log::warning("{}", text);
}

void feed(const std::string& source, Output output, bool loop,
          std::unique_ptr<FrameSource> opened = {}) {
  if (!client::is_device_address(source)) return play(source, output, loop, std::move(opened));
  const client::Address address = client::parse_address(source);
  check_camera(address);
  share_camera(address, output);
}

/// Runs the modes "serve", for --source, and "show". `arguments` are the mode, the source, the node
/// and the PlayOptions.
void feed_as_directed(const std::vector<std::string>& arguments,
                      const videodev::PresentationOptions& presentation,
                      std::unique_ptr<FrameSource> opened = {}) {
  const std::string& source = arguments[1];
  const std::string& node = arguments[2];
  const auto has = [&](std::string_view option) {
    return std::find(arguments.begin() + 3, arguments.end(), option) != arguments.end();
  };
  const PlayOptions options{.every_frame = has(PlayOptions::every_frame_argument),
                            .once = has(PlayOptions::once_argument)};
  std::optional<BackgroundProcess> background;
  std::optional<Playback> playback;
  if (arguments[0] == "show") {
    log::set_quiet();
    background.emplace(source == "-" || source == "/dev/stdin");
    playback.emplace(node, options, [&] { background->detach(); });
  } else {
    note_source_checked();
    if (options.any()) playback.emplace(node, options);
  }
  feed(source, Output{node, presentation, playback ? &*playback : nullptr}, !options.once,
       std::move(opened));
}

/// Prints a SPEC and the seconds per frame, on a line each, as far as they are known. If the
/// source is live, the daemon may then ask this process to play it.
void check_source(const std::string& source) {
  std::unique_ptr<FrameSource> opened;
  const std::optional<ExpectedFormat> expected = client::is_device_address(source)
                                                     ? check_camera(client::parse_address(source))
                                                     : check_media(source, opened);
  if (!expected) return;
  fmt::print("{}\n", pixel::to_string(expected->format));
  if (const auto interval = expected->interval) {
    fmt::print("{} {}\n", interval->numerator, interval->denominator);
  }
  if (!opened || !opened->is_live()) return;
  if (const std::vector<std::string> arguments = stand_by(opened); arguments.size() >= 3)
    feed_as_directed(arguments, {}, std::move(opened));
}

/// Runs the modes "check" and "still", which the daemon calls as it starts. Returns the exit
/// status. A refused certificate has its own status, because the daemon may start despite that.
int try_source(const std::string& mode, const std::string& source) {
  set_absence_status(source_absent_status);
  try {
    if (mode == "check") {
      check_source(source);
    } else {
      print_still(source, stdout);
    }
    return 0;
  } catch (const CertificateError& error) {
    log::info("{}", error.what());
    return certificate_refused_status;
  }
}

/// Applies the options at the start of `arguments`, and removes them.
void take_source_options(std::vector<std::string>& arguments) {
  SourceOptions options;
  while (!arguments.empty() && options.take_argument(arguments.front()))
    arguments.erase(arguments.begin());
  set_tls_options(options.tls);
  set_user_options(options.ffmpeg);
}

int run(std::vector<std::string> arguments) {
  for (const std::string& argument : arguments) remember_secrets(argument);
  const auto presentation = videodev::PresentationOptions::take_from(arguments);
  take_source_options(arguments);
  const std::string mode = arguments.size() >= 2 ? arguments[0] : "";
  if (mode == "list" && arguments[1] == "missing-decoders") {
    for (const std::string& sentence : missing_decoders()) fmt::print("{}\n", sentence);
  } else if (mode == "check" || mode == "still") {
    return try_source(mode, arguments[1]);
  } else if ((mode == "loop" || mode == "once") && arguments.size() == 3) {
    feed(arguments[1], Output{arguments[2], presentation}, mode == "loop");
  } else if ((mode == "serve" || mode == "show") && arguments.size() >= 3) {
    feed_as_directed(arguments, presentation);
  } else {
    log::info(
        "usage: cscam-feed check|still SOURCE, loop|once|serve|show SOURCE NODE, or list "
        "missing-decoders");
    return 2;
  }
  return 0;
}

}  // namespace
}  // namespace cscam::feed

int main(int argc, char** argv) {
  // The daemon executes this program by descriptor, so `cscam status` would show a number as its
  // name.
  prctl(PR_SET_NAME, "cscam-feed");
  if (secure_getenv(cscam::log::quiet_variable)) cscam::log::set_quiet();
  av_log_set_callback(cscam::feed::log_from_libav);
  try {
    return cscam::feed::run({argv + 1, argv + argc});
  } catch (const cscam::feed::SourceAbsent& absence) {
    cscam::log::info("{}", absence.what());
    return cscam::feed::absence_status();
  } catch (const std::exception& error) {
    cscam::log::info("{}", error.what());
    return 1;
  }
}
