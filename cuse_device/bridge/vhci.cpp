#include "bridge/vhci.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <sstream>
#include <stdexcept>
#include <thread>
#include <vector>

namespace cscam::bridge::vhci {
namespace {

namespace fs = std::filesystem;

constexpr const char* controller = "/sys/devices/platform/vhci_hcd.0";

/// A row of the controller's `status`.
struct PortState {
  static constexpr unsigned free = 4;

  UsbSpeed speed;
  unsigned number;
  unsigned state;
  /// Its device's name in sysfs, such as "3-1".
  std::string device;
};

/// The first controller has a file for each of the others too.
std::vector<PortState> port_states() {
  std::vector<PortState> ports;
  for (unsigned index = 0;; ++index) {
    const auto text = read_file(
        fmt::format("{}/status{}", controller, index == 0 ? "" : fmt::format(".{}", index)));
    if (!text) return ports;
    std::istringstream lines{*text};
    for (std::string line; std::getline(lines, line);) {
      std::istringstream row{line};
      PortState port{};
      std::string hub;
      std::string skipped;
      if (!(row >> hub >> port.number >> port.state >> skipped >> skipped >> skipped >>
            port.device))
        continue;
      port.speed = hub == "ss" ? UsbSpeed::super : UsbSpeed::high;
      ports.push_back(std::move(port));
    }
  }
}

std::optional<PortState> state_of(unsigned port) {
  const std::vector<PortState> ports = port_states();
  const auto found = std::ranges::find(ports, port, &PortState::number);
  return found == ports.end() ? std::nullopt : std::optional{*found};
}

bool is_loaded(const std::string& module) {
  std::error_code unseen;
  return fs::exists(module == modules[0] ? controller : "/sys/bus/usb/drivers/" + module, unseen);
}

/// Whether it worked shows in sysfs.
void run_quietly(std::vector<std::string> command) {
  std::vector<char*> words(command.size() + 1);
  std::ranges::transform(command, words.begin(), [](std::string& word) { return word.data(); });
  std::array<char*, 1> no_environment{};
  posix_spawn_file_actions_t streams;
  posix_spawn_file_actions_init(&streams);
  for (int stream = 0; stream <= STDERR_FILENO; ++stream)
    posix_spawn_file_actions_addopen(&streams, stream, "/dev/null", O_RDWR, 0);
  pid_t child = 0;
  if (posix_spawn(&child, words[0], &streams, nullptr, words.data(), no_environment.data()) == 0)
    TEMP_FAILURE_RETRY(waitpid(child, nullptr, 0));
  posix_spawn_file_actions_destroy(&streams);
}

void load(const std::string& module) {
  if (!is_loaded(module)) run_quietly({"/sbin/modprobe", module});
  // The service may not load modules, but it may ask systemd to.
  if (!is_loaded(module))
    run_quietly({"/bin/systemctl", "--no-ask-password", "start", "modprobe@" + module});
  if (!is_loaded(module)) {
    throw std::runtime_error{fmt::format("cannot load the module {}; {}", module, module_cure)};
  }
}

/// A port's state raises no event.
template <class Condition>
void await(const Condition& condition, Deadline deadline) {
  while (!condition() && Deadline::clock::now() < deadline)
    std::this_thread::sleep_for(std::chrono::milliseconds{20});
}

/// A webcam's second node carries only metadata.
std::optional<std::string> node_of(const std::string& device) {
  std::error_code none;
  const std::string folder = fmt::format("/sys/bus/usb/devices/{}:1.0/video4linux", device);
  for (fs::directory_iterator node{folder, none}; node != fs::directory_iterator{};
       node.increment(none)) {
    if (read_file(node->path() / "index") == "0\n") return "/dev" / node->path().filename();
  }
  return std::nullopt;
}

}  // namespace

Port attach() {
  for (const char* module : modules) load(module);
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0)
    throw_errno("cannot make a socket");
  Descriptor ours{ends[0]};
  const Descriptor theirs{ends[1]};
  std::vector<PortState> ports = port_states();
  std::ranges::stable_sort(ports, std::greater{}, &PortState::speed);
  for (const PortState& port : ports) {
    if (port.state != PortState::free) continue;
    // The third number is a remote device's id, which we have no use for.
    const std::string request =
        fmt::format("{} {} 1 {}", port.number, theirs.get(), static_cast<int>(port.speed));
    if (write_file(std::string{controller} + "/attach", request))
      return {port.number, port.speed, std::move(ours)};
    if (errno != EBUSY)
      throw_errno(fmt::format("cannot write to {}/attach, which takes root outside a container",
                              controller));
  }
  throw std::runtime_error{
      "vhci-hcd has no free port: ask for fewer webcams, or free one with `usbip detach`"};
}

std::optional<std::string> await_node(unsigned port, Deadline deadline) {
  std::optional<std::string> node;
  await(
      [&] {
        const std::optional<PortState> state = state_of(port);
        if (!state || state->state == PortState::free) return true;
        node = node_of(state->device);
        return node.has_value();
      },
      deadline);
  return node;
}

void await_free(unsigned port, Deadline deadline) {
  await(
      [&] {
        const std::optional<PortState> state = state_of(port);
        return !state || state->state == PortState::free;
      },
      deadline);
}

}  // namespace cscam::bridge::vhci
