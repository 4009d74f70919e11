// Builds one device from its options, publishes its nodes, and takes it all down again.
#pragma once

#include <poll.h>

#include <chrono>
#include <cstdint>
#include <functional>
#include <list>
#include <memory>
#include <optional>
#include <thread>

#include "bridge/loopback.hpp"
#include "bridge/pipewire/pipewire.hpp"
#include "bridge/usb/usb.hpp"
#include "daemon/options.hpp"
#include "node/mount_reaper.hpp"
#include "node/suspend_guard.hpp"
#include "source/feeder.hpp"
#include "source/supervisor.hpp"
#include "system/wakeup.hpp"
#include "v4l2/core/device.hpp"

namespace cscam::daemon {

/// The nodes' owner, group and mode, from the options and the user behind sudo. Throws
/// std::runtime_error.
node::Access access_for(const Options& options);

/// The preload group through which this user reaches the camera that has this --id.
std::string group_of_id(const std::string& id);

/// Owns every part of a running device: the camera, the V4L2 driver, the nodes, the bridges and the
/// source. A daemon process has one, and calls it only on its main thread. The members are declared
/// in the order in which they must start.
class Service {
 public:
  using Clock = std::chrono::steady_clock;
  enum class Event : std::uint8_t { none, stop_requested, node_lost };
  /// Whether the constructor checks that the source can be played, or leaves that to
  /// `check_source`.
  enum class SourceCheck : std::uint8_t { now, later };

  /// Throws std::exception, with a message for the user.
  Service(const Options& options, const node::Access& access, SourceCheck check = SourceCheck::now);
  Service(const Service&) = delete;
  Service& operator=(const Service&) = delete;
  ~Service();

  unsigned number() const { return reservations_.front()->number(); }
  const node::Endpoint& first_node() const { return endpoints_.front(); }
  std::vector<std::string> await_usb_nodes() { return usb_.await_nodes(); }
  /// For the systemd watchdog. Returns false if a node's thread is stuck, and blocks if the
  /// device's mutex is.
  bool healthy();

  /// Checks the source, after SourceCheck::later. It first makes open() on the nodes wait, and
  /// calls `on_opens_deferred`; the opens continue once the check has passed. If it fails, this
  /// throws std::runtime_error, and they wait until the service is destroyed.
  void check_source(const Options& options, const std::function<void()>& on_opens_deferred);

  /// Waits for an event, or returns `none` at the deadline. SIGINT, SIGTERM, SIGHUP and a ready
  /// `stop_event` all give `stop_requested`.
  Event wait(std::optional<Clock::time_point> deadline, pollfd stop_event = {.fd = -1});

 private:
  /// One for each node, in the order of their numbers.
  using Reservations = std::vector<std::unique_ptr<node::Reservation>>;

  static Reservations reserve_numbers(const Options& options);
  static std::unique_ptr<node::MountReaper> start_mount_reaper(const Reservations& reservations);
  void start_shutdown_timer();
  /// Makes the capture node, the USB webcams and the PipeWire node come or go, as `cscam simulate`
  /// has asked. Any thread may call it.
  void update_plugged() CSCAM_EXCLUDES(plug_mutex_);
  void set_running(bool running) CSCAM_EXCLUDES(plug_mutex_);

  const source::Account account_;
  source::CheckedSource checked_source_;
  source::Supervisor supervisor_;
  camera::Camera camera_;
  const Descriptor signals_;
  const Wakeup node_lost_;
  const Reservations reservations_;
  /// Empty unless the camera has an --id.
  const Descriptor id_socket_;
  const std::unique_ptr<node::MountReaper> mount_reaper_;
  const Wakeup shutdown_finished_;
  std::jthread shutdown_timer_;
  v4l2::Device device_;
  /// It is taken before the device's mutex.
  Mutex plug_mutex_;
  /// Whether all the nodes exist, and the shutdown has not begun.
  bool running_ CSCAM_GUARDED_BY(plug_mutex_) = false;
  node::SuspendGuard suspend_guard_;
  bridge::Usb usb_;
  /// The kernel refuses to sleep while a USB/IP device is plugged in.
  const node::SuspendGuard::Subscription usb_suspend_;
  /// Null without --pipewire.
  const std::unique_ptr<bridge::PipeWire> pipewire_;
  std::list<node::Endpoint> endpoints_;
  std::list<bridge::Loopback> loopbacks_;
  std::jthread sleep_watch_;
  std::jthread supervisor_thread_;
};

/// Throws std::runtime_error, with a message for the user, if `event` is `node_lost`.
void throw_if_node_lost(Service::Event event);

}  // namespace cscam::daemon
