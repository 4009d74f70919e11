#include "cli/serve.hpp"

#include <fmt/core.h>
#include <grp.h>
#include <sched.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/stat.h>
#include <systemd/sd-daemon.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <list>
#include <stdexcept>
#include <thread>

#include "bridge/loopback.hpp"
#include "node/sleep_watch.hpp"
#include "node/undertaker.hpp"
#include "source/feeder.hpp"
#include "source/supervisor.hpp"
#include "system/log.hpp"
#include "system/number.hpp"
#include "system/wakeup.hpp"
#include "v4l2/device.hpp"

namespace cscam::cli {
namespace {

using Clock = std::chrono::steady_clock;

constexpr unsigned first_number = 10;
constexpr unsigned last_number = 254;
constexpr unsigned most_conversion_threads = 4;

gid_t find_group(const std::string& name) {
  if (const auto number = whole_number<gid_t>(name)) return *number;
  // NOLINTNEXTLINE(concurrency-mt-unsafe): no other thread has started.
  const group* found = getgrnam(name.empty() ? "video" : name.c_str());
  if (!found && !name.empty()) {
    throw std::runtime_error(fmt::format("--group: there is no group named '{}'", name));
  }
  return found ? found->gr_gid : 0;
}

bool has_source(const ServeOptions& options) {
  return !options.source.empty() || !options.exec.empty();
}

/// A source reaches the input node as a member of its group.
void check_source_access(const ServeOptions& options, const node::Access& access) {
  const auto grants = [&](mode_t rights) { return (access.mode & rights) == rights; };
  if (!has_source(options) || options.user == "root" || options.user == "0") return;
  if (access.group == 0 ? !grants(S_IROTH | S_IWOTH) : !grants(S_IRGRP | S_IWGRP)) {
    throw std::runtime_error(
        "the source could not open the input node: give the nodes a --group other than root's, "
        "and a --mode that lets it read and write");
  }
}

unsigned conversion_threads() {
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) != 0) return 1;
  return std::min<unsigned>(CPU_COUNT(&allowed), most_conversion_threads);
}

/// Each handle's shared buffers take a descriptor.
void make_room_for_handles(std::uint32_t handles) {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = std::min(limit.rlim_max, limit.rlim_cur + handles);
  setrlimit(RLIMIT_NOFILE, &limit);
}

/// Becomes readable when we are told to end. Threads that start later inherit the mask.
Descriptor catch_signals() {
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  sigset_t ending;
  sigemptyset(&ending);
  sigaddset(&ending, SIGINT);
  sigaddset(&ending, SIGTERM);
  // Under nohup it is ignored, and must stay so.
  if (struct sigaction hangup{};
      sigaction(SIGHUP, nullptr, &hangup) == 0 && hangup.sa_handler != SIG_IGN) {
    sigaddset(&ending, SIGHUP);
  }
  pthread_sigmask(SIG_BLOCK, &ending, nullptr);
  Descriptor signals{signalfd(-1, &ending, SFD_CLOEXEC)};
  if (!signals) throw_errno("cannot catch signals");
  return signals;
}

struct Claims {
  std::unique_ptr<node::Claim> capture;
  std::unique_ptr<node::Claim> input;
};

Claims claim_pair(std::optional<unsigned> wanted) {
  std::string reason;
  for (unsigned number = wanted.value_or(first_number); number <= wanted.value_or(last_number);
       number += 2) {
    Claims claims{node::Claim::attempt(number, reason)};
    if (claims.capture) claims.input = node::Claim::attempt(number + 1, reason);
    if (claims.input) return claims;
  }
  throw std::runtime_error(wanted ? reason + ": choose another --device, or leave it out"
                                  : "no two consecutive /dev/video numbers are free");
}

/// Bounds the time that ending takes: a client can hold a thread of ours in a page fault for good.
class Deadline {
 public:
  void start(const Claims& claims) {
    thread_ = std::jthread{[this, &claims](const std::stop_token& stop) {
      const std::stop_callback on_stop{stop, [this] { done_.signal(); }};
      std::array watched{done_.watch()};
      wait_for(watched, Clock::now() + std::chrono::seconds{5});
      if (stop.stop_requested()) return;
      log::warning("a client holds up the shutdown; ending without it");
      claims.capture->clear();
      claims.input->clear();
      std::_Exit(EXIT_SUCCESS);
    }};
  }

 private:
  Wakeup done_;
  std::jthread thread_;
};

void announce(const ServeOptions& options, const Claims& claims, const node::Endpoint& endpoint) {
  const std::string capture = node::device_path(claims.capture->number());
  const std::string input = node::device_path(claims.input->number());
  const bool multi = options.settings.planes == v4l2::Planes::multi;
  const std::string reader =
      endpoint.has_fuse() && !multi ? "ffplay -f v4l2 " + capture
      : endpoint.has_fuse() || !(multi || options.userptr)
          ? fmt::format("gst-launch-1.0 v4l2src device={} ! videoconvert ! autovideosink", capture)
          : fmt::format("v4l2-ctl -d {} --stream-user", capture);
  std::string text = fmt::format("Camera \"{}\" is {}, fed through {} ({}).\n  Watch it:  {}\n",
                                 log::printable(options.settings.name), capture, input,
                                 !endpoint.has_fuse()  ? "CUSE"
                                 : endpoint.has_cuse() ? "FUSE with a CUSE twin"
                                                       : "FUSE",
                                 reader);
  if (!has_source(options)) {
    text += multi ? fmt::format("  Feed it:   cscam feed clip.mp4 --to {}\n", input)
                  : fmt::format(
                        "  Feed it:   ffmpeg -re -f lavfi -i testsrc2=size=1280x720:rate=30 "
                        "-f v4l2 {}\n",
                        input);
  }
  std::fputs(text.c_str(), stdout);
  std::fflush(stdout);
}

/// Returns when a signal comes, or false when a node is lost. Without a watchdog it never wakes.
template <class Healthy>
bool wait_for_end(const Descriptor& signals, const Wakeup& lost, const Healthy& healthy) {
  std::uint64_t watchdog = 0;
  if (sd_watchdog_enabled(0, &watchdog) <= 0) watchdog = 0;
  for (;;) {
    std::array watched{pollfd{signals.get(), POLLIN}, lost.watch()};
    const auto next = Clock::now() + std::chrono::microseconds{watchdog / 3};
    wait_for(watched, watchdog ? std::optional{next} : std::nullopt);
    if (watched[0].revents || watched[1].revents) return watched[0].revents != 0;
    if (watchdog && healthy()) sd_notify(0, "WATCHDOG=1");
  }
}

}  // namespace

void serve(const ServeOptions& options) {
  log::set_verbose(options.verbose);
  const node::Access access{find_group(options.group), options.mode};
  check_source_access(options, access);
  const source::Account account = source::find_account(options.user, access.group);
  source::Supervisor supervisor{{options.source, options.exec, account}};
  camera::Camera camera{{.placeholder = source::load_placeholder(options.placeholder, account),
                         .placeholder_after = options.placeholder_after,
                         .size_limit = options.settings.limits.size,
                         .threads = conversion_threads(),
                         .on_demand = [&](bool wanted) { return supervisor.set_wanted(wanted); }}};

  make_room_for_handles(options.settings.limits.handles);
  const Descriptor signals = catch_signals();
  const Wakeup lost;
  const Claims claims = claim_pair(options.device);
  const node::Undertaker undertaker{{claims.capture->mount_point(), claims.input->mount_point()}};
  Deadline deadline;
  v4l2::Device device{camera, options.settings, claims.capture->number(), supervisor.forecast()};
  std::list<bridge::Loopback> bridges;
  for (const std::string& address : options.loopbacks) bridges.emplace_back(camera, address);

  node::Lull lull;
  const node::EndpointOptions endpoint{
      .kind = options.node,
      .userptr = options.userptr || options.settings.planes == v4l2::Planes::multi,
      .access = access,
      .on_lost = [&] { lost.signal(); }};
  const node::Endpoint input{*claims.input, device, v4l2::Role::input, lull, endpoint};
  const node::Endpoint capture{*claims.capture, device, v4l2::Role::capture, lull, endpoint};
  const std::jthread sleep_watch = node::watch_for_sleep(lull);
  std::jthread supervision = supervisor.start(camera, node::device_path(claims.input->number()));
  announce(options, claims, capture);
  sd_notify(0, "READY=1");

  const bool told = wait_for_end(signals, lost, [&] {
    const std::scoped_lock answers{device.mutex};
    return input.responsive() && capture.responsive();
  });
  sd_notify(0, "STOPPING=1");
  claims.capture->withdraw();
  supervision = {};
  claims.input->withdraw();
  deadline.start(claims);
  if (!told) throw std::runtime_error("a node was unmounted or aborted from outside");
}

}  // namespace cscam::cli
