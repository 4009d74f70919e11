#include "cli/run.hpp"

#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <list>
#include <set>

#include "client/address.hpp"
#include "daemon/service.hpp"
#include "filetype/filetype.hpp"
#include "sandbox/detached_process.hpp"
#include "sandbox/namespaces.hpp"
#include "system/log.hpp"

namespace cscam::cli {
namespace {

/// Those that name a number get it, and the others the first that are free from 0.
void give_numbers(std::vector<ServeOptions>& cameras) {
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
      throw UsageError{fmt::format("{} or the next is taken: choose another --device",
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

void adapt(ServeOptions& camera, const sandbox::View& view) {
  // A CUSE node would be the whole machine's.
  camera.node = NodeKind::fuse;
  if (camera.user.empty()) camera.user = std::to_string(source::sudo_user().value_or(geteuid()));
  if (client::is_device_address(camera.source)) camera.source = view.path_to_own(camera.source);
  for (std::string& address : camera.loopbacks) address = view.path_to_own(address);
}

void describe(const ServeOptions& camera, unsigned number, const sandbox::View& view) {
  for (const v4l2::Role role : camera.roles()) {
    view.describe({number, node::unused_device_number(number),
                   v4l2::card_name(camera.settings, role),
                   role == v4l2::Role::capture ? ":capture:"
                   : role == v4l2::Role::input ? ":video_output:"
                                               : ":"});
    ++number;
  }
}

/// Loading the feeder's libraries takes longer than all the rest. So a file that starts as videos
/// and images do is checked while the command starts.
bool looks_playable(const std::string& source) {
  std::error_code missing;
  if (!std::filesystem::is_regular_file(source, missing)) return false;
  const auto type = filetype::by_content(read_file(source, filetype::head_size).value_or(""));
  return type && type->is_media();
}

void serve_until_end(const ServeOptions& camera, const node::Access& access,
                     sandbox::ParentLink& starter) {
  log::set_verbose(camera.verbose);
  if (!camera.verbose) log::set_quiet();
  const bool later = looks_playable(camera.source);
  daemon::Service service{
      camera, access,
      later ? daemon::Service::SourceCheck::later : daemon::Service::SourceCheck::now};
  try {
    const auto admit = [&] { starter.tell_ready(); };
    later ? service.check_source(camera.source, admit) : admit();
  } catch (const std::runtime_error& error) {
    log::info("{}; ending the command", error.what());
    return starter.terminate();
  }
  const pollfd end = starter.await_end();
  daemon::Service::Event event = daemon::Service::Event::none;
  while (event == daemon::Service::Event::none) event = service.wait(std::nullopt, end);
  daemon::check_ending(event);
}

/// Apps would otherwise take the node for a plain file, and say nothing of the cause.
void check_disguise(const std::string& path) {
  struct stat status {};
  if (stat(path.c_str(), &status) != 0) throw_errno("cannot reach " + path);
  if (!S_ISCHR(status.st_mode)) throw sandbox::Refusal{sandbox::obstacle_to_tracing()};
}

// NOLINTBEGIN(concurrency-mt-unsafe): this process has one thread.
[[noreturn]] void become(std::vector<std::string> command, const ServeOptions& first) {
  const unsigned number = first.device.value_or(0);
  const std::string capture = node::device_path(number);
  const std::string input = node::device_path(number + first.roles().size() - 1);
  check_disguise(capture);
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
  const sandbox::Users users = sandbox::enter_namespaces();
  const sandbox::View view{node::private_folder, options.own_cameras};
  give_numbers(options.cameras);
  std::list<sandbox::DetachedProcess> daemons;
  for (ServeOptions& camera : options.cameras) {
    adapt(camera, view);
    const node::Access access =
        users == sandbox::Users::all
            ? daemon::access_for(camera)
            : node::Access{geteuid(), getegid(), camera.mode.value_or(node::Access{}.mode)};
    daemons.emplace_back(
        [&](sandbox::ParentLink& starter) { serve_until_end(camera, access, starter); });
    describe(camera, camera.device.value_or(0), view);
  }
  for (sandbox::DetachedProcess& daemon : daemons) daemon.await_ready();
  become(std::move(options.command), options.cameras.front());
}

}  // namespace cscam::cli
