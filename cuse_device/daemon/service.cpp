#include "daemon/service.hpp"

#include <fmt/format.h>
#include <grp.h>
#include <sched.h>
#include <sys/signalfd.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstdlib>
#include <stdexcept>

#include "daemon/pipewire_caps.hpp"
#include "daemon/usb_caps.hpp"
#include "node/socket/groups.hpp"
#include "source/feeder.hpp"
#include "system/descriptor_limit.hpp"
#include "system/log.hpp"
#include "system/number.hpp"
#include "system/user_namespace.hpp"

namespace cscam::daemon {
namespace {

constexpr unsigned first_number = 10;
constexpr unsigned last_number = 254;
constexpr unsigned most_conversion_threads = 4;
/// A handle may need one for its memfd, one for its client's fdinfo, and one in /proc for each call
/// that waits.
constexpr std::size_t descriptors_per_handle = 10;

gid_t find_group(const std::string& name) {
  if (const auto number = parse_unsigned<gid_t>(name)) return *number;
  // NOLINTNEXTLINE(concurrency-mt-unsafe): no other thread has started.
  const group* found = getgrnam(name.empty() ? "video" : name.c_str());
  if (!found && !name.empty()) {
    throw std::runtime_error(fmt::format("--group: there is no group named '{}'", name));
  }
  return found ? found->gr_gid : 0;
}

gid_t group_of_nodes(const std::string& name) {
  const gid_t group = find_group(name);
  if (is_mapped_group(group)) return group;
  if (!name.empty()) log::warning("--group has no effect: this user namespace has no '{}'", name);
  return getegid();
}

/// The account that runs the source. Throws if that account could not open the input node.
source::Account account_for(const Options& options, const node::Access& access) {
  source::Account account = source::find_account(options.user, access.group);
  if (options.node == node::Kind::preload) return account;
  if (!options.has_source() || account.user == 0 || account.user == access.owner) return account;
  const mode_t needed = access.group == 0 ? S_IROTH | S_IWOTH : S_IRGRP | S_IWGRP;
  if ((access.mode & needed) != needed) {
    throw std::runtime_error(
        "the source could not open the input node: give the nodes a --group other than root's, "
        "and a --mode that lets it read and write");
  }
  return account;
}

camera::Placeholder placeholder_for(const Options& options, const source::Account& account) {
  camera::Placeholder placeholder =
      source::load_placeholder(options.placeholder, account, options.source_options);
  placeholder.presentation = options.settings.presentation.applied_to(placeholder.presentation);
  return placeholder;
}

unsigned conversion_threads() {
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) != 0) return 1;
  return std::min<unsigned>(CPU_COUNT(&allowed), most_conversion_threads);
}

/// Blocks the signals that stop the daemon, and returns a signalfd for them. Threads that start
/// later inherit the mask.
Descriptor catch_signals() {
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  sigset_t stop_signals;
  sigemptyset(&stop_signals);
  sigaddset(&stop_signals, SIGINT);
  sigaddset(&stop_signals, SIGTERM);
  // Under nohup SIGHUP is ignored, and must stay ignored.
  if (struct sigaction hangup{};
      sigaction(SIGHUP, nullptr, &hangup) == 0 && hangup.sa_handler != SIG_IGN) {
    sigaddset(&stop_signals, SIGHUP);
  }
  pthread_sigmask(SIG_BLOCK, &stop_signals, nullptr);
  Descriptor signals{signalfd(-1, &stop_signals, SFD_CLOEXEC)};
  if (!signals) throw_errno("cannot catch signals");
  return signals;
}

/// The source needs a socket only if the input node is one.
std::vector<uid_t> socket_users(const Options& options, const source::Account& account) {
  std::vector<uid_t> users{geteuid(), source::sudo_user().value_or(geteuid())};
  if (options.node == node::Kind::preload) users.push_back(account.user);
  return users;
}

Descriptor reserve_id(const std::string& id) {
  if (id.empty()) return {};
  Descriptor socket = node::bind_socket(group_of_id(id), node::number_in_id_group);
  if (!socket) throw std::runtime_error(fmt::format("--id: another camera has the id '{}'", id));
  return socket;
}

}  // namespace

std::string group_of_id(const std::string& id) {
  return node::group_of_id(source::sudo_user().value_or(geteuid()), id);
}

node::Access access_for(const Options& options) {
  const bool uses_defaults = options.group.empty() && !options.mode;
  return {uses_defaults ? source::sudo_user().value_or(geteuid()) : geteuid(),
          group_of_nodes(options.group), options.mode.value_or(node::Access{}.mode)};
}

Service::Reservations Service::reserve_numbers(const Options& options) {
  const std::optional<unsigned> wanted = options.device;
  // The kernel gives each USB webcam its two lowest free numbers, and knows nothing of ours.
  const unsigned first = std::max(first_number, 2 * options.usb + 4);
  const auto try_reserve = options.node == node::Kind::preload
                               ? node::Reservation::try_reserve_socket
                               : node::Reservation::try_reserve;
  std::string reason;
  for (unsigned number = wanted.value_or(first); number <= wanted.value_or(last_number);
       number += 2) {
    Reservations reservations;
    while (auto reservation = try_reserve(number + reservations.size(), reason)) {
      reservations.push_back(std::move(reservation));
      if (reservations.size() == options.roles().size()) return reservations;
    }
  }
  throw std::runtime_error(wanted ? reason + ": choose another --device, or leave it out"
                                  : "no two consecutive /dev/video numbers are free");
}

std::unique_ptr<node::MountReaper> Service::start_mount_reaper(const Reservations& reservations) {
  if (reservations.front()->socket()) return nullptr;
  std::vector<std::string> folders;
  for (const auto& reservation : reservations) folders.push_back(reservation->mount_point());
  return std::make_unique<node::MountReaper>(folders);
}

Service::Service(const Options& options, const node::Access& access, SourceCheck check)
    : account_(account_for(options, access)),
      checked_source_(check == SourceCheck::now
                          ? source::check_source(options.source, account_, options.source_options)
                          : source::CheckedSource{}),
      supervisor_({options.source, options.exec, account_, options.source_options, options.play},
                  std::move(checked_source_.feeder)),
      camera_({.placeholder = placeholder_for(options, account_),
               .placeholder_after = options.placeholder_after,
               .size_limit = options.settings.limits.size,
               .threads = conversion_threads(),
               .on_demand = [this](bool wanted) { return supervisor_.set_wanted(wanted); },
               .on_restart = [this] { return supervisor_.restart(); },
               .source_sends_every_frame = options.play.every_frame}),
      signals_(catch_signals()),
      reservations_(reserve_numbers(options)),
      id_socket_(reserve_id(options.settings.id)),
      mount_reaper_(start_mount_reaper(reservations_)),
      device_(camera_, options.settings, number(), checked_source_.format),
      usb_(camera_, usb_caps(options, device_)),
      usb_suspend_(suspend_guard_, {[this] { usb_.unplug(); }, [this] { update_plugged(); }}),
      pipewire_(options.pipewire ? bridge::publish_in_pipewire(camera_, pipewire_caps(device_))
                                 : nullptr) {
  device_.on_plug_change = [this] { update_plugged(); };
  raise_descriptor_limit(descriptors_per_handle * options.settings.limits.handles);
  const node::EndpointOptions endpoint{
      .kind = options.node,
      // Multi-planar and memory-to-memory nodes cannot use read() or write().
      .userptr =
          options.userptr || options.settings.planes == v4l2::Planes::multi || !options.is_camera(),
      .access = access,
      .socket_users = socket_users(options, account_),
      .has_private_view = options.has_private_view,
      .id_socket = id_socket_ ? &id_socket_ : nullptr,
      .on_lost = [this] { node_lost_.signal(); }};
  // The input node is published first, so that it exists by the time a client finds the capture
  // node.
  for (std::size_t index = reservations_.size(); index-- > 0;)
    endpoints_.emplace_front(*reservations_[index], device_, options.roles()[index], suspend_guard_,
                             endpoint);
  for (const std::string& address : options.loopbacks) loopbacks_.emplace_back(camera_, address);
  if (options.node == node::Kind::preload && (options.mode || !options.group.empty()))
    log::warning("only you may open a preload node, whatever --group and --mode say");
  if (options.usb != 0 && (options.mode || !options.group.empty()))
    log::warning("usb: udev decides who may open a USB webcam, whatever --group and --mode say");
  sleep_watch_ = node::watch_for_sleep(suspend_guard_);
  supervisor_thread_ =
      supervisor_.start(camera_, node::device_path(reservations_.back()->number()));
  set_running(true);
  update_plugged();
}

void Service::set_running(bool running) {
  const MutexLock lock{plug_mutex_};
  running_ = running;
}

void Service::update_plugged() {
  const MutexLock lock{plug_mutex_};
  if (!running_) return;
  MutexLock device_lock{device_.mutex};
  const bool plugged = !device_.is_unplugged();
  device_lock.unlock();
  try {
    endpoints_.front().set_plugged(plugged);
  } catch (const std::runtime_error& error) {
    log::warning("{}", error.what());
  }
  if (pipewire_) pipewire_->set_plugged(plugged);
  if (plugged) {
    usb_.plug();
  } else {
    usb_.unplug();
  }
}

Service::~Service() {
  set_running(false);
  sleep_watch_ = {};
  usb_.unplug();
  reservations_.front()->remove_device_files();
  supervisor_thread_ = {};
  reservations_.back()->remove_device_files();
  start_shutdown_timer();
}

/// Limits how long the shutdown takes, because a client can block one of our threads in a page
/// fault for ever.
void Service::start_shutdown_timer() {
  shutdown_timer_ = std::jthread{[this](const std::stop_token& stop) {
    const std::stop_callback on_stop{stop, [this] { shutdown_finished_.signal(); }};
    std::array watched{shutdown_finished_.watch()};
    wait_for(watched, Clock::now() + std::chrono::seconds{5});
    if (stop.stop_requested()) return;
    log::warning("a client holds up the shutdown; ending without it");
    for (const auto& reservation : reservations_) reservation->remove_files_and_mount();
    std::_Exit(EXIT_SUCCESS);
  }};
}

void Service::check_source(const Options& options, const std::function<void()>& on_opens_deferred) {
  for (node::Endpoint& endpoint : endpoints_) endpoint.defer_opens();
  on_opens_deferred();
  const std::optional<camera::ExpectedFormat> expected =
      source::check_source(options.source, account_, options.source_options).format;
  {
    const MutexLock lock{device_.mutex};
    device_.expect(expected);
  }
  for (node::Endpoint& endpoint : endpoints_) endpoint.resume_opens();
}

bool Service::healthy() {
  const MutexLock answers{device_.mutex};
  return std::ranges::all_of(endpoints_, &node::Endpoint::responsive);
}

Service::Event Service::wait(std::optional<Clock::time_point> deadline, pollfd stop_event) {
  std::array watched{pollfd{signals_.get(), POLLIN}, stop_event, node_lost_.watch()};
  wait_for(watched, deadline);
  if (watched[0].revents || watched[1].revents) return Event::stop_requested;
  return watched[2].revents ? Event::node_lost : Event::none;
}

void throw_if_node_lost(Service::Event event) {
  if (event == Service::Event::node_lost)
    throw std::runtime_error("a node was unmounted or aborted from outside");
}

}  // namespace cscam::daemon
