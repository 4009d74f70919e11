#include "bridge/usb/modules.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <libkmod.h>
#include <linux/capability.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <syslog.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <filesystem>
#include <memory>
#include <new>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include "bridge/usb/vhci.hpp"
#include "system/descriptor_limit.hpp"
#include "system/log.hpp"
#include "system/programs.hpp"

namespace cscam::bridge {
namespace {

constexpr std::chrono::seconds command_timeout{60};

using KmodContext = std::unique_ptr<kmod_ctx, decltype(&kmod_unref)>;
using KmodModule = std::unique_ptr<kmod_module, decltype(&kmod_module_unref)>;
using KmodList = std::unique_ptr<kmod_list, decltype(&kmod_module_unref_list)>;

/// Reads modprobe's configuration. Returns null if that fails.
KmodContext open_kmod() {
  KmodContext context{kmod_new(nullptr, nullptr), kmod_unref};
  // Otherwise libkmod would print its own errors, past our log.
  if (context) kmod_set_log_priority(context.get(), LOG_CRIT);
  return context;
}

/// This looks for the driver and not in /sys/module, so it also finds one that is built in.
bool is_loaded(const std::string& module) {
  std::error_code ignored;
  return std::filesystem::exists(
      module == vhci::modules[0] ? vhci::first_controller : "/sys/bus/usb/drivers/" + module,
      ignored);
}

/// Runs a command without output, and kills it on a timeout or a stop. Returns true on success.
bool run_quietly(std::vector<std::string> command, const std::stop_token& stop) {
  const std::vector<char*> words = pointers_to(command);
  std::array<char*, 1> no_environment{};
  const Descriptor nothing{open("/dev/null", O_RDWR | O_CLOEXEC)};
  const pid_t child = fork();
  if (child < 0) return false;
  if (child == 0) {
    for (int stream = 0; stream <= STDERR_FILENO; ++stream) dup2(nothing.get(), stream);
    restore_descriptor_limit();
    execve(words[0], words.data(), no_environment.data());
    _exit(EXIT_FAILURE);
  }
  const vhci::Deadline deadline = vhci::Deadline::clock::now() + command_timeout;
  int status = -1;
  while (waitpid(child, &status, WNOHANG) == 0) {
    if (stop.stop_requested() || vhci::Deadline::clock::now() > deadline) kill(child, SIGKILL);
    std::this_thread::sleep_for(vhci::polling_interval);
  }
  return status == 0;
}

/// Runs an `install` line of modprobe.d. Left to itself, libkmod would call system(), which has no
/// time limit and passes on our environment.
int run_install_command(kmod_module* /*module*/, const char* command, void* stop) noexcept try {
  const auto& token = *static_cast<const std::stop_token*>(stop);
  return run_quietly({"/bin/sh", "-c", command}, token) ? 0 : -ECANCELED;
} catch (const std::bad_alloc&) {
  return -ENOMEM;
}

/// Does what `modprobe NAME` does: it follows modprobe.d, and loads the dependencies first.
void insert_module(const std::string& name, const std::stop_token& stop) {
  const KmodContext context = open_kmod();
  kmod_list* found = nullptr;
  if (!context || kmod_module_new_from_lookup(context.get(), name.c_str(), &found) < 0) return;
  const KmodList matches{found, kmod_module_unref_list};
  for (kmod_list* entry = found; entry; entry = kmod_list_next(found, entry)) {
    const KmodModule match{kmod_module_get_module(entry), kmod_module_unref};
    const int result =
        kmod_module_probe_insert_module(match.get(), KMOD_PROBE_APPLY_BLACKLIST_ALIAS_ONLY, nullptr,
                                        run_install_command, &stop, nullptr);
    if (result < 0) log::debug("usb: libkmod cannot load {}: {}", name, error_text(-result));
  }
}

}  // namespace

bool is_module_installed(const std::string& name) {
  const KmodContext context = open_kmod();
  kmod_module* found = nullptr;
  if (!context || kmod_module_new_from_name(context.get(), name.c_str(), &found) < 0) return false;
  const KmodModule owned{found, kmod_module_unref};
  return kmod_module_get_path(owned.get()) != nullptr;
}

void load_usb_modules(const std::stop_token& stop) {
  // The systemd service lacks this capability, and its system call filter refuses finit_module().
  // A stricter filter would kill the daemon for that call, so the service does not even try.
  const bool may_load = prctl(PR_CAPBSET_READ, CAP_SYS_MODULE) == 1;
  for (const std::string module : vhci::modules) {
    if (may_load && !is_loaded(module)) insert_module(module, stop);
    // The service may still ask systemd to load a module.
    if (!is_loaded(module))
      run_quietly({"/bin/systemctl", "--no-ask-password", "start", "modprobe@" + module}, stop);
    if (!is_loaded(module))
      throw std::runtime_error{
          fmt::format("cannot load the module {}; {}", module, vhci::module_advice)};
  }
}

}  // namespace cscam::bridge
