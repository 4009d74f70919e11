#include "cli/camera_id.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <filesystem>
#include <sstream>
#include <stdexcept>
#include <vector>

#include "daemon/service.hpp"
#include "node/reservation.hpp"
#include "node/socket/groups.hpp"
#include "sandbox/preloading.hpp"
#include "system/programs.hpp"

namespace cscam::cli {
namespace {

[[noreturn]] void exec_again() {
  std::istringstream command_line{read_file("/proc/self/cmdline").value_or("")};
  std::vector<std::string> words;
  for (std::string word; std::getline(command_line, word, '\0');) words.push_back(word);
  const std::string program = std::filesystem::read_symlink("/proc/self/exe");
  execv(program.c_str(), pointers_to(words).data());
  throw_errno("cannot run " + program);
}

}  // namespace

std::string resolve_input_node(const std::string& path_or_id) {
  if (path_or_id.find('/') != path_or_id.npos) return path_or_id;
  const std::string group = daemon::group_of_id(path_or_id);
  if (group == node::current_group()) return node::device_path(node::number_in_id_group);
  if (node::is_listening(group, node::number_in_id_group)) {
    sandbox::start_preloading(group);
    exec_again();
  }
  if (access(path_or_id.c_str(), F_OK) == 0) return path_or_id;
  throw std::runtime_error{fmt::format(
      "you have no running camera with the id '{0}': start one with `cscam run --id {0}`",
      path_or_id)};
}

}  // namespace cscam::cli
