// `cscam run`.
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <list>
#include <optional>
#include <set>

#include "cli/subcommands.hpp"
#include "client/address.hpp"
#include "client/device.hpp"
#include "daemon/service.hpp"
#include "filetype/filetype.hpp"
#include "node/socket/groups.hpp"
#include "sandbox/detached_process.hpp"
#include "sandbox/preloading.hpp"
#include "sandbox/probe.hpp"
#include "sandbox/stand_ins.hpp"
#include "sandbox/unreachable_programs.hpp"
#include "system/log.hpp"
#include "system/programs.hpp"

namespace cscam::cli {
namespace {

/// Cameras with --device get that number. The others get the first free numbers from 0.
void assign_numbers(std::vector<ServeOptions>& cameras, sandbox::HostCameras host_cameras) {
  std::set<unsigned> given;
  const auto is_free = [&](unsigned number) {
    return !given.contains(number) &&
           (host_cameras == sandbox::HostCameras::hidden ||
            !exists(std::filesystem::symlink_status(node::device_path(number))));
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

/// Replaces `automatic`, which would add a CUSE device for the whole machine.
void choose_transport(ServeOptions& camera, const sandbox::Abilities& abilities) {
  if (camera.node == NodeKind::automatic)
    camera.node = abilities.fuse_problem ? NodeKind::preload : NodeKind::fuse;
  if (camera.node == NodeKind::fuse && abilities.fuse_problem)
    throw sandbox::SetupError{*abilities.fuse_problem};
}

bool uses_preload(const ServeOptions& camera) {
  return camera.node == NodeKind::preload;
}

/// Lets a camera reach the machine's own cameras, which either `view` or the library hides.
void reach_hidden_cameras(ServeOptions& camera, const std::optional<sandbox::DeviceView>& view) {
  const auto reach = [&](std::string& address) {
    if (view) view->link_host_folder();
    address = client::host_path(address);
  };
  if (client::is_device_address(camera.source)) reach(camera.source);
  // The daemon opens these itself, and the library is not loaded into it.
  if (view) std::ranges::for_each(camera.loopbacks, reach);
}

/// The command still runs, since it may only start the program that opens the camera.
void warn_if_unreachable(const std::string& command, const sandbox::Abilities& abilities) {
  const std::optional<sandbox::Obstacle> obstacle = sandbox::obstacle_to_preloading(command);
  if (!obstacle) return;
  std::string alternative = "It needs a FUSE node: leave out `--node preload`";
  if (const std::optional<sandbox::Problem>& problem = abilities.fuse_problem)
    alternative =
        fmt::format("It needs a FUSE node, which is not possible here ({}). To get one, {}",
                    problem->cause, problem->fix);
  if (obstacle->is_sandboxed) alternative = "It needs the webcam of `sudo cscam serve --usb`";
  log::warning("{}, so it cannot see a preload camera. {}", obstacle->reason, alternative);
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
  // The PipeWire node needs the source's size from the start.
  const bool later = !camera.pipewire && looks_playable(camera.source);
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
  if (!uses_preload(first)) check_is_character_device(capture);
  setenv("CSCAM_DEVICE", capture.c_str(), 1);
  setenv("CSCAM_INPUT", input.c_str(), 1);
  // OpenCV opens a camera's number through GStreamer if it can, and then drops frames by itself.
  if (first.play.every_frame) setenv("OPENCV_VIDEOIO_PRIORITY_V4L2", "9000", 0);
  if (command.empty()) {
    const char* const shell = getenv("SHELL");
    command = {shell && *shell ? shell : "/bin/sh"};
    if (isatty(STDIN_FILENO))
      log::info("until this shell ends, the {} is {}, fed through {}", name_of(first.settings.kind),
                capture, input);
  }
  execvp(command[0].c_str(), pointers_to(command).data());
  // A folder of PATH that we may not search also gives EACCES.
  const int error = errno;
  throw CommandError{find_program(command[0]) ? error : ENOENT, std::generic_category(),
                     "cannot run " + command[0]};
}
// NOLINTEND(concurrency-mt-unsafe)

}  // namespace

void run(RunOptions options) {
  sandbox::leave_preloading();
  const sandbox::Abilities abilities = sandbox::probe_abilities();
  for (ServeOptions& camera : options.cameras) choose_transport(camera, abilities);
  const bool hidden = options.host_cameras == sandbox::HostCameras::hidden;

  sandbox::MappedUsers users = sandbox::MappedUsers::all;
  std::optional<sandbox::DeviceView> view;
  if (abilities.namespaces) {
    users = sandbox::enter_namespaces();
    view.emplace(node::private_folder, options.host_cameras);
  }
  assign_numbers(options.cameras, options.host_cameras);
  const bool preloads = std::ranges::any_of(options.cameras, uses_preload);
  if (preloads) sandbox::start_preloading(node::new_group());
  if (hidden && !view) sandbox::hide_host_cameras_by_preloading();

  std::list<sandbox::DetachedProcess> daemons;
  for (ServeOptions& camera : options.cameras) {
    camera.has_private_view = view.has_value();
    if (camera.user.empty()) camera.user = std::to_string(source::sudo_user().value_or(geteuid()));
    if (hidden) reach_hidden_cameras(camera, view);
    const node::Access access =
        users == sandbox::MappedUsers::all
            ? daemon::access_for(camera)
            : node::Access{geteuid(), getegid(), camera.mode.value_or(node::Access{}.mode)};
    daemons.emplace_back(
        [&](sandbox::ParentLink& parent) { serve_until_end(camera, access, parent); });
  }
  for (sandbox::DetachedProcess& daemon : daemons) daemon.await_ready();
  if (preloads && !options.command.empty()) warn_if_unreachable(options.command[0], abilities);
  const auto imitates = [](const ServeOptions& each) { return each.settings.like_v4l2loopback; };
  if (std::ranges::any_of(options.cameras, imitates)) sandbox::put_stand_ins_in_path();
  exec_command(std::move(options.command), options.cameras.front());
}

}  // namespace cscam::cli
