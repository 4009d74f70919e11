#include "cli/serve.hpp"

#include <fmt/format.h>
#include <systemd/sd-daemon.h>

#include <cstdio>

#include "daemon/service.hpp"
#include "system/log.hpp"
#include "system/text.hpp"

namespace cscam::cli {
namespace {

const char* transport_of(const node::Endpoint& endpoint) {
  return !endpoint.has_fuse() ? "CUSE" : endpoint.has_cuse() ? "FUSE with a CUSE twin" : "FUSE";
}

std::string introduce_m2m(const ServeOptions& options, const daemon::Service& service) {
  return fmt::format("The {} \"{}\" is {} ({}).\n", name_of(options.settings.kind),
                     log::printable(options.settings.name), node::device_path(service.number()),
                     transport_of(service.first_node()));
}

std::string introduce_camera(const ServeOptions& options, daemon::Service& service) {
  const node::Endpoint& endpoint = service.first_node();
  const std::string capture = node::device_path(service.number());
  const std::string input = node::device_path(service.number() + 1);
  const bool multi = options.settings.planes == v4l2::Planes::multi;
  const std::string reader =
      endpoint.has_fuse() && !multi ? "ffplay -f v4l2 " + capture
      : endpoint.has_fuse() || !(multi || options.userptr)
          ? fmt::format("gst-launch-1.0 v4l2src device={} ! videoconvert ! autovideosink", capture)
          : fmt::format("v4l2-ctl -d {} --stream-user", capture);
  std::string text = fmt::format("Camera \"{}\" is {}, fed through {} ({}).\n  Watch it:  {}\n",
                                 log::printable(options.settings.name), capture, input,
                                 transport_of(endpoint), reader);
  if (!options.has_source()) {
    text += multi ? fmt::format("  Feed it:   cscam feed clip.mp4 --to {}\n", input)
                  : fmt::format(
                        "  Feed it:   ffmpeg -re -f lavfi -i testsrc2=size=1280x720:rate=30 "
                        "-f v4l2 {}\n",
                        input);
  }
  if (const std::vector<std::string> webcams = service.await_usb_nodes(); !webcams.empty()) {
    text += fmt::format(
        "  As USB:    {}, for Snap and Flatpak apps, PipeWire and OBS; one app at a time{}\n",
        listed(webcams), webcams.size() > 1 ? " each" : "");
  }
  return text;
}

/// Without a watchdog it never wakes.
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

}  // namespace

void serve(const ServeOptions& options) {
  log::set_verbose(options.verbose);
  daemon::Service service{options, daemon::access_for(options)};
  std::fputs(
      (options.is_camera() ? introduce_camera(options, service) : introduce_m2m(options, service))
          .c_str(),
      stdout);
  std::fflush(stdout);
  sd_notify(0, "READY=1");
  const daemon::Service::Event event = wait_for_end(service);
  sd_notify(0, "STOPPING=1");
  daemon::check_ending(event);
}

}  // namespace cscam::cli
