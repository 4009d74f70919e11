#include "bridge/usb/modules.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <filesystem>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include "bridge/usb/vhci.hpp"
#include "system/descriptor_limit.hpp"

namespace cscam::bridge::vhci {
namespace {

constexpr std::chrono::seconds longest_loading{60};

bool is_loaded(const std::string& module) {
  std::error_code unseen;
  return std::filesystem::exists(
      module == modules[0] ? first_controller : "/sys/bus/usb/drivers/" + module, unseen);
}

/// Whether it worked shows in sysfs.
void run_quietly(std::vector<std::string> command, const std::stop_token& stop) {
  std::vector<char*> words(command.size() + 1);
  std::ranges::transform(command, words.begin(), [](std::string& word) { return word.data(); });
  std::array<char*, 1> no_environment{};
  const Descriptor nothing{open("/dev/null", O_RDWR | O_CLOEXEC)};
  const pid_t child = fork();
  if (child < 0) return;
  if (child == 0) {
    for (int stream = 0; stream <= STDERR_FILENO; ++stream) dup2(nothing.get(), stream);
    restore_descriptor_limit();
    execve(words[0], words.data(), no_environment.data());
    _exit(EXIT_FAILURE);
  }
  const Deadline deadline = Deadline::clock::now() + longest_loading;
  while (waitpid(child, nullptr, WNOHANG) == 0) {
    if (stop.stop_requested() || Deadline::clock::now() > deadline) kill(child, SIGKILL);
    std::this_thread::sleep_for(polling_interval);
  }
}

}  // namespace

void load_modules(const std::stop_token& stop) {
  for (const std::string module : modules) {
    if (!is_loaded(module)) run_quietly({"/sbin/modprobe", module}, stop);
    // The service may not load modules, but it may ask systemd to.
    if (!is_loaded(module))
      run_quietly({"/bin/systemctl", "--no-ask-password", "start", "modprobe@" + module}, stop);
    if (!is_loaded(module))
      throw std::runtime_error{fmt::format("cannot load the module {}; {}", module, module_advice)};
  }
}

}  // namespace cscam::bridge::vhci
