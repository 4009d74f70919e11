// `cscam run`.
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <list>
#include <set>

#include "cli/subcommands.hpp"
#include "client/address.hpp"
#include "daemon/service.hpp"
#include "filetype/filetype.hpp"
#include "sandbox/detached_process.hpp"
#include "sandbox/namespaces.hpp"
#include "system/log.hpp"

namespace cscam::cli {
namespace {

/// Cameras with --device get that number. The others get the first free numbers from 0.
void assign_numbers(std::vector<ServeOptions>& cameras) {
  std::set<unsigned> given;
  const auto is_free = [&](unsigned number) {
    return !given.contains(number) && !std::filesystem::is_symlink(node::device_path(number));
  };
  const auto take = [&](unsigned first, const ServeOptions& camera) {
    const unsigned last = first + camera.roles().size() - 1;
    if (!is_free(first) || !is_free(last)) return false;
    given.insert({first, last});
    return true;
  };
  for (const ServeOptions& camera : cameras) {
    if (camera.device && !take(*camera.device, camera)) {
      throw UsageError{fmt::format("{} or the node after it is in use: choose another --device",
                                   node::device_path(*camera.device))};
    }
  }
  for (ServeOptions& camera : cameras) {
    if (camera.device) continue;
    unsigned next = 0;
    while (!take(next, camera)) next += camera.roles().size();
    camera.device = next;
  }
}

void adapt_to_sandbox(ServeOptions& camera, const sandbox::DeviceView& view) {
  // A CUSE device would be visible to the whole machine.
  camera.node = NodeKind::fuse;
  if (camera.user.empty()) camera.user = std::to_string(source::sudo_user().value_or(geteuid()));
  if (client::is_device_address(camera.source))
    camera.source = view.path_to_host_camera(camera.source);
  for (std::string& address : camera.loopbacks) address = view.path_to_host_camera(address);
}

/// The value that udev's v4l_id would give ID_V4L_CAPABILITIES.
const char* udev_capabilities(v4l2::Role role) {
  if (role == v4l2::Role::capture) return ":capture:";
  if (role == v4l2::Role::input) return ":video_output:";
  return ":";
}

void register_nodes(const ServeOptions& camera, unsigned number, const sandbox::DeviceView& view) {
  for (const v4l2::Role role : camera.roles()) {
    view.register_node({number, node::unused_device_number(number),
                        v4l2::card_name(camera.settings, role), udev_capabilities(role)});
    ++number;
  }
}

/// Whether `source` is a file that starts with the signature of a video or an image. Such a file is
/// checked while the command starts, because loading the feeder's libraries takes longer than the
/// rest of the start-up.
bool looks_playable(const std::string& source) {
  std::error_code missing;
  if (!std::filesystem::is_regular_file(source, missing)) return false;
  const auto type = filetype::by_content(read_file(source, filetype::head_size).value_or(""));
  return type && type->is_media();
}

void serve_until_end(const ServeOptions& camera, const node::Access& access,
                     sandbox::ParentLink& parent) {
  log::set_verbose(camera.verbose);
  if (!camera.verbose) log::set_quiet();
  const bool later = looks_playable(camera.source);
  daemon::Service service{
      camera, access,
      later ? daemon::Service::SourceCheck::later : daemon::Service::SourceCheck::now};
  try {
    if (later) {
      service.check_source(camera, [&] { parent.notify_ready(); });
    } else {
      parent.notify_ready();
    }
  } catch (const std::runtime_error& error) {
    log::info("{}; ending the command", error.what());
    return parent.terminate();
  }
  const pollfd command_exit = parent.take_over_exit_watch();
  daemon::Service::Event event = daemon::Service::Event::none;
  while (event == daemon::Service::Event::none) event = service.wait(std::nullopt, command_exit);
  daemon::throw_if_node_lost(event);
}

/// Throws if stat() shows the node as a regular file. Apps would refuse it without saying why.
void check_is_character_device(const std::string& path) {
  struct stat status {};
  if (stat(path.c_str(), &status) != 0) throw_errno("cannot reach " + path);
  if (!S_ISCHR(status.st_mode)) throw sandbox::SetupError{sandbox::tracing_problem()};
}

// NOLINTBEGIN(concurrency-mt-unsafe): this process has one thread.
[[noreturn]] void exec_command(std::vector<std::string> command, const ServeOptions& first) {
  const unsigned number = first.device.value_or(0);
  const std::string capture = node::device_path(number);
  const std::string input = node::device_path(number + first.roles().size() - 1);
  check_is_character_device(capture);
  setenv("CSCAM_DEVICE", capture.c_str(), 1);
  setenv("CSCAM_INPUT", input.c_str(), 1);
  if (command.empty()) {
    const char* const shell = getenv("SHELL");
    command = {shell && *shell ? shell : "/bin/sh"};
    if (isatty(STDIN_FILENO))
      log::info("until this shell ends, the {} is {}, fed through {}", name_of(first.settings.kind),
                capture, input);
  }
  std::vector<char*> words(command.size() + 1);
  std::ranges::transform(command, words.begin(), [](std::string& word) { return word.data(); });
  execvp(words[0], words.data());
  throw CommandError{errno, std::generic_category(), "cannot run " + command[0]};
}
// NOLINTEND(concurrency-mt-unsafe)

}  // namespace

void run(RunOptions options) {
  const sandbox::MappedUsers users = sandbox::enter_namespaces();
  const sandbox::DeviceView view{node::private_folder, options.host_cameras};
  assign_numbers(options.cameras);
  std::list<sandbox::DetachedProcess> daemons;
  for (ServeOptions& camera : options.cameras) {
    adapt_to_sandbox(camera, view);
    const node::Access access =
        users == sandbox::MappedUsers::all
            ? daemon::access_for(camera)
            : node::Access{geteuid(), getegid(), camera.mode.value_or(node::Access{}.mode)};
    daemons.emplace_back(
        [&](sandbox::ParentLink& parent) { serve_until_end(camera, access, parent); });
    register_nodes(camera, camera.device.value_or(0), view);
  }
  for (sandbox::DetachedProcess& daemon : daemons) daemon.await_ready();
  exec_command(std::move(options.command), options.cameras.front());
}

}  // namespace cscam::cli
