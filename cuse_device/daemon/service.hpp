// A device put together from its options, and published.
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
#include "bridge/usb/usb.hpp"
#include "daemon/options.hpp"
#include "node/mount_reaper.hpp"
#include "node/suspend_guard.hpp"
#include "source/supervisor.hpp"
#include "system/wakeup.hpp"
#include "v4l2/core/device.hpp"

namespace cscam::daemon {

/// Who may open the nodes, going by the options and by sudo. Throws std::runtime_error.
node::Access access_for(const Options& options);

/// One for each process, on its main thread.
class Service {
 public:
  using Clock = std::chrono::steady_clock;
  enum class Event : std::uint8_t { none, told_to_end, node_lost };
  enum class SourceCheck : std::uint8_t { now, later };

  /// Throws std::exception, with a message for the user.
  Service(const Options& options, const node::Access& access, SourceCheck check = SourceCheck::now);
  Service(const Service&) = delete;
  Service& operator=(const Service&) = delete;
  ~Service();

  unsigned number() const { return claims_.front()->number(); }
  const node::Endpoint& first_node() const { return endpoints_.front(); }
  std::vector<std::string> await_usb_nodes() { return usb_.await_nodes(); }
  bool healthy();

  /// The check that was left for later. It first calls `admit`: whoever opens a node from then on
  /// waits for the outcome. Throws std::runtime_error, and they then wait until the service ends.
  void check_source(const std::string& source, const std::function<void()>& admit);

  /// SIGINT, SIGTERM and SIGHUP tell it to end, and so does `dismissal`.
  Event wait(std::optional<Clock::time_point> deadline, pollfd dismissal = {.fd = -1});

 private:
  /// One for each node, in the order of their numbers.
  using Claims = std::vector<std::unique_ptr<node::Claim>>;

  static Claims claim_numbers(const Options& options);
  static std::vector<std::string> mount_points(const Claims& claims);
  void start_deadline();

  const source::Account account_;
  const std::optional<camera::ExpectedFormat> expected_format_;
  source::Supervisor supervisor_;
  camera::Camera camera_;
  const Descriptor signals_;
  const Wakeup lost_;
  const Claims claims_;
  const node::MountReaper mount_reaper_;
  const Wakeup ended_;
  std::jthread deadline_;
  v4l2::Device device_;
  node::SuspendGuard suspend_guard_;
  bridge::Usb usb_;
  /// The kernel refuses to sleep while a USB/IP device is plugged in.
  const node::SuspendGuard::Subscription usb_suspend_;
  std::list<node::Endpoint> endpoints_;
  std::list<bridge::Loopback> loopbacks_;
  std::jthread sleep_watch_;
  std::jthread supervision_;
};

/// Throws std::runtime_error if that is why a service ended.
void check_ending(Service::Event event);

}  // namespace cscam::daemon
