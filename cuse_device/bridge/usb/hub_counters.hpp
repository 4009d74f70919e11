// Works around an overflow in vhci-hcd. It numbers the transfers of each root hub, and works only
// while that counter is below 2^31: it stores the number sign-extended, and then cannot match our
// 32-bit answer to it. The counter outlives every device and process. Only restarting the hub's
// controller resets it.
#pragma once

#include <chrono>
#include <cstdint>
#include <map>
#include <set>
#include <span>
#include <vector>

#include "bridge/usb/vhci.hpp"

namespace cscam::bridge {

/// The values of its hub's counter at which a webcam unplugs itself.
struct CounterLimits {
  /// This limit applies even while it streams. The margin is more than an hour of 1080p30.
  std::uint64_t hard = (1U << 31) - (1U << 24);
  /// This limit applies if it is just being plugged in, or has been unused for `idle_time`.
  std::uint64_t soft = hard / 4 * 3;
  std::chrono::milliseconds idle_time{10'000};
};

/// Remembers the counters that webcams have seen, and chooses ports by them. UsbPorts owns it, and
/// uses it only on the thread of `Usb`.
class HubCounters {
 public:
  struct Choice {
    /// The ports to try, best first, and the limits for a webcam in any of them.
    std::vector<vhci::Port> ports;
    CounterLimits limits;
    /// If set, there are no ports. The caller must unplug its own webcams from the first
    /// controller, restart that, and choose again.
    bool restart_first_controller = false;
  };

  explicit HubCounters(CounterLimits limits) : limits_(limits) {}

  void record(vhci::Hub hub, std::uint32_t counter) { counters_[hub] = counter; }
  void forget_first_controller();
  void forget_all() { counters_.clear(); }
  bool has_records() const { return !counters_.empty(); }

  /// `own` has the numbers of the ports that this process's webcams are in. The choice is empty if
  /// nothing can be done without unplugging someone else's device.
  Choice choose(std::span<const vhci::Port> ports, const std::set<unsigned>& own) const;

 private:
  std::vector<vhci::Port> free_ports_below(std::span<const vhci::Port> ports,
                                           std::uint64_t limit) const;
  bool may_restart(std::span<const vhci::Port> ports, const std::set<unsigned>& expendable) const;

  const CounterLimits limits_;
  /// A hub that is not listed counts as unused until a webcam has tried it.
  std::map<vhci::Hub, std::uint32_t> counters_;
};

}  // namespace cscam::bridge
