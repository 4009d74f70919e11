#include "bridge/usb/hub_counters.hpp"

#include <algorithm>
#include <functional>

namespace cscam::bridge {

void HubCounters::forget_first_controller() {
  std::erase_if(counters_, [](const auto& entry) { return entry.first.controller == 0; });
}

std::vector<vhci::Port> HubCounters::free_ports_below(std::span<const vhci::Port> ports,
                                                      std::uint64_t limit) const {
  std::vector<vhci::Port> found;
  for (const vhci::Port& port : ports) {
    const auto known = counters_.find(port.hub);
    if (!port.occupied && (known == counters_.end() || known->second < limit))
      found.push_back(port);
  }
  std::ranges::stable_sort(found, std::greater{},
                           [](const vhci::Port& port) { return port.hub.speed; });
  return found;
}

bool HubCounters::may_restart(std::span<const vhci::Port> ports,
                              const std::set<unsigned>& expendable) const {
  const auto would_help = [](const auto& entry) { return entry.first.controller == 0; };
  const auto would_be_lost = [&](const vhci::Port& port) {
    return port.hub.controller == 0 && port.occupied && !expendable.contains(port.number);
  };
  return std::ranges::any_of(counters_, would_help) && std::ranges::none_of(ports, would_be_lost);
}

// The options are tried in order, from the least disruptive to the most.
HubCounters::Choice HubCounters::choose(std::span<const vhci::Port> ports,
                                        const std::set<unsigned>& own) const {
  Choice choice{free_ports_below(ports, limits_.soft), limits_};
  if (!choice.ports.empty()) return choice;
  if (may_restart(ports, {})) return {.restart_first_controller = true};
  choice.ports = free_ports_below(ports, limits_.hard);
  choice.limits.soft = limits_.hard;
  choice.restart_first_controller = choice.ports.empty() && may_restart(ports, own);
  return choice;
}

}  // namespace cscam::bridge
