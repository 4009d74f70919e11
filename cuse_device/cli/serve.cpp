// `cscam serve`.
#include <fmt/format.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include <algorithm>
#include <cctype>
#include <cstdio>
#include <string>

#include "cli/subcommands.hpp"
#include "daemon/service.hpp"
#include "node/socket/groups.hpp"
#include "sandbox/preloading.hpp"
#include "sandbox/stand_ins.hpp"
#include "system/log.hpp"
#include "system/text.hpp"

namespace cscam::cli {
namespace {

const char* transport_of(const node::Endpoint& endpoint) {
  if (endpoint.uses_preload()) return "preload";
  if (!endpoint.has_fuse()) return "CUSE";
  return endpoint.has_cuse() ? "FUSE with a CUSE twin" : "FUSE";
}

/// `text` as one word of a shell command.
std::string shell_word(const std::string& text) {
  const auto is_plain = [](unsigned char letter) {
    return std::isalnum(letter) || std::string_view{"/._-"}.find(letter) != std::string_view::npos;
  };
  if (std::ranges::all_of(text, is_plain)) return text;
  std::string word = "'";
  for (const char letter : log::printable(text))
    word += letter == '\'' ? std::string{"'\\''"} : std::string{letter};
  return word + "'";
}

/// A command that can read the capture node, given its transport and its planar API.
std::string reader_example(const ServeOptions& options, const node::Endpoint& endpoint,
                           const std::string& capture) {
  const bool multi = options.settings.planes == v4l2::Planes::multi;
  const bool mappable = endpoint.has_fuse() || endpoint.uses_preload();
  if (mappable && !multi) return "ffplay -f v4l2 " + capture;
  if (!mappable && (multi || options.userptr))
    return fmt::format("v4l2-ctl -d {} --stream-user", capture);
  return fmt::format("gst-launch-1.0 v4l2src device={} ! videoconvert ! autovideosink", capture);
}

/// A command that can write to the input node.
std::string producer_example(const ServeOptions& options, const std::string& input) {
  if (options.settings.planes == v4l2::Planes::multi) return "cscam feed clip.mp4 --to " + input;
  return "ffmpeg -re -f lavfi -i testsrc2=size=1280x720:rate=30 -f v4l2 " + input;
}

std::string m2m_banner(const ServeOptions& options, const daemon::Service& service) {
  return fmt::format("The {} \"{}\" is {} ({}).\n", name_of(options.settings.kind),
                     log::printable(options.settings.name), node::device_path(service.number()),
                     transport_of(service.first_node()));
}

std::string pipewire_banner(const ServeOptions& options) {
  std::string text = fmt::format("Camera \"{}\" is in PipeWire. It has no /dev/videoN.\n",
                                 log::printable(options.settings.name));
  if (!options.settings.id.empty())
    text +=
        fmt::format("  Change it: cscam show photo.jpg --to {}\n", shell_word(options.settings.id));
  return text;
}

std::string camera_banner(const ServeOptions& options, daemon::Service& service) {
  const node::Endpoint& endpoint = service.first_node();
  const std::string capture = node::device_path(service.number());
  const std::string input = node::device_path(service.number() + 1);
  std::string text =
      fmt::format("Camera \"{}\" is {}, fed through {} ({}).\n  Watch it:  {}\n",
                  log::printable(options.settings.name), capture, input, transport_of(endpoint),
                  reader_example(options, endpoint, capture));
  if (!options.has_source())
    text += fmt::format("  Feed it:   {}\n", producer_example(options, input));
  if (options.settings.like_v4l2loopback) {
    text += fmt::format("  From OBS:  PATH={}:\"$PATH\" obs\n",
                        shell_word(sandbox::folder_of_stand_ins()));
  }
  if (options.pipewire) text += "  It is in PipeWire too.\n";
  if (const std::vector<std::string> webcams = service.await_usb_nodes(); !webcams.empty()) {
    text += fmt::format(
        "  As USB:    {}, for Snap and Flatpak apps, PipeWire and OBS; one app at a time{}\n",
        join_names(webcams), webcams.size() > 1 ? " each" : "");
  }
  return text;
}

/// Waits until the service must stop. It wakes in between only to notify systemd's watchdog, if
/// that is enabled.
daemon::Service::Event wait_for_end(daemon::Service& service) {
  std::uint64_t watchdog = 0;
  if (sd_watchdog_enabled(0, &watchdog) <= 0) watchdog = 0;
  for (;;) {
    const auto next = daemon::Service::Clock::now() + std::chrono::microseconds{watchdog / 3};
    const daemon::Service::Event event =
        service.wait(watchdog ? std::optional{next} : std::nullopt);
    if (event != daemon::Service::Event::none) return event;
    if (watchdog && service.healthy()) sd_notify(0, "WATCHDOG=1");
  }
}

/// An ordinary user cannot make a node in /dev, but can make one in PipeWire.
bool is_only_for_pipewire(const ServeOptions& options) {
  return options.pipewire && geteuid() != 0 && options.node == NodeKind::automatic &&
         node::current_group().empty();
}

/// Inside a run that preloads the library, a new camera joins that run's cameras.
void adapt_to_preloading(ServeOptions& options) {
  if (node::current_group().empty()) {
    if (options.node != NodeKind::preload) return;
    throw UsageError{"--node: only `cscam run` can preload the library into a program"};
  }
  if (options.node == NodeKind::automatic) options.node = NodeKind::preload;
  // Another user may be unable to read the library.
  if (options.node == NodeKind::preload && options.user.empty())
    options.user = std::to_string(source::sudo_user().value_or(geteuid()));
}

}  // namespace

void serve(ServeOptions options) {
  log::set_verbose(options.verbose);
  // Its source and `--to ID` still need an input node, which the preload library supplies.
  const bool only_pipewire = is_only_for_pipewire(options);
  if (only_pipewire) sandbox::start_preloading(node::new_group());
  adapt_to_preloading(options);
  daemon::Service service{options, daemon::access_for(options)};
  std::string banner;
  if (only_pipewire) {
    banner = pipewire_banner(options);
  } else {
    banner = options.is_camera() ? camera_banner(options, service) : m2m_banner(options, service);
  }
  std::fputs(banner.c_str(), stdout);
  std::fflush(stdout);
  sd_notify(0, "READY=1");
  const daemon::Service::Event event = wait_for_end(service);
  sd_notify(0, "STOPPING=1");
  daemon::throw_if_node_lost(event);
}

}  // namespace cscam::cli
