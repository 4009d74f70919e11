#include "bridge/usb/vhci.hpp"

#include <fmt/format.h>
#include <linux/usbip.h>
#include <sys/socket.h>

#include <algorithm>
#include <filesystem>
#include <map>
#include <sstream>
#include <thread>
#include <utility>

namespace cscam::bridge::vhci {
namespace {

namespace fs = std::filesystem;

constexpr const char* driver = "/sys/bus/platform/drivers/vhci_hcd";

/// Returns nothing if the folder cannot be read. Entries may vanish at any moment.
std::vector<fs::path> entries_of(const std::string& folder) {
  std::vector<fs::path> paths;
  std::error_code ignored;
  for (fs::directory_iterator entry{folder, ignored}; entry != fs::directory_iterator{};
       entry.increment(ignored))
    paths.push_back(entry->path());
  return paths;
}

/// The USB bus number of each of a controller's two root hubs.
std::map<UsbSpeed, std::string> buses_of(unsigned controller) {
  constexpr std::string_view prefix = "usb";
  std::map<UsbSpeed, std::string> buses;
  for (const fs::path& hub :
       entries_of(fmt::format("/sys/devices/platform/vhci_hcd.{}", controller))) {
    const std::string name = hub.filename();
    const auto speed = name.starts_with(prefix) ? read_file(hub / "speed") : std::nullopt;
    if (speed)
      buses[speed == "480\n" ? UsbSpeed::high : UsbSpeed::super] = name.substr(prefix.size());
  }
  return buses;
}

/// Every controller's status file is in the first controller's folder. This returns nothing if
/// there is no such controller.
std::optional<std::vector<Port>> ports_of(unsigned controller) {
  const std::string suffix = controller == 0 ? "" : fmt::format(".{}", controller);
  const auto text = read_file(fmt::format("{}/status{}", first_controller, suffix));
  if (!text) return std::nullopt;
  std::map<UsbSpeed, std::string> buses = buses_of(controller);
  std::map<UsbSpeed, unsigned> rows;
  std::vector<Port> ports;
  std::istringstream lines{*text};
  for (std::string line; std::getline(lines, line);) {
    std::string hub;
    unsigned number = 0;
    unsigned state = 0;
    if (!(std::istringstream{line} >> hub >> number >> state)) continue;
    const UsbSpeed speed = hub == "ss" ? UsbSpeed::super : UsbSpeed::high;
    std::string device = fmt::format("/sys/bus/usb/devices/{}-{}", buses[speed], ++rows[speed]);
    std::error_code ignored;
    const bool occupied = state != VDEV_ST_NULL || fs::exists(device, ignored);
    ports.push_back({{controller, speed}, number, occupied, std::move(device)});
  }
  return ports;
}

void tell_driver(const char* action) {
  if (!write_file(fmt::format("{}/{}", driver, action),
                  fs::path{first_controller}.filename().c_str()))
    throw_errno(fmt::format("cannot write to {}/{}", driver, action));
}

}  // namespace

std::vector<Port> list_ports() {
  std::vector<Port> all;
  for (unsigned controller = 0;; ++controller) {
    const std::optional<std::vector<Port>> ports = ports_of(controller);
    if (!ports) return all;
    all.insert(all.end(), ports->begin(), ports->end());
  }
}

bool is_occupied(const Port& port) {
  return std::ranges::any_of(
      ports_of(port.hub.controller).value_or(std::vector<Port>{}),
      [&](const Port& each) { return each.number == port.number && each.occupied; });
}

std::optional<Attachment> attach(const Port& port) {
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0)
    throw_errno("cannot make a socket");
  Descriptor ours{ends[0]};
  const Descriptor theirs{ends[1]};
  // The third number is the id of a remote device, which we do not use.
  const std::string request =
      fmt::format("{} {} 1 {}", port.number, theirs.get(), static_cast<int>(port.hub.speed));
  if (write_file(std::string{first_controller} + "/attach", request))
    return Attachment{port, std::move(ours)};
  if (errno == EBUSY) return std::nullopt;
  throw_errno(fmt::format("cannot write to {}/attach, which takes root outside a container",
                          first_controller));
}

void bind_first_controller() {
  std::error_code ignored;
  if (!fs::exists(fs::path{first_controller} / "driver", ignored)) tell_driver("bind");
}

void restart_first_controller() {
  tell_driver("unbind");
  bind_first_controller();
}

// A webcam's second node carries only metadata.
std::optional<std::string> node_of(const std::string& device) {
  for (const fs::path& node : entries_of(device + ":1.0/video4linux")) {
    if (read_file(node / "index") == "0\n") return "/dev" / node.filename();
  }
  return std::nullopt;
}

bool await(const std::function<bool()>& condition, Deadline deadline) {
  while (!condition()) {
    if (Deadline::clock::now() >= deadline) return false;
    std::this_thread::sleep_for(polling_interval);
  }
  return true;
}

}  // namespace cscam::bridge::vhci
