#include "cli/camera_id.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <chrono>
#include <stdexcept>
#include <thread>

#include "daemon/service.hpp"
#include "node/reservation.hpp"
#include "node/socket/groups.hpp"
#include "sandbox/preloading.hpp"
#include "system/programs.hpp"

namespace cscam::cli {

std::string resolve_input_node(const std::string& path_or_id) {
  if (path_or_id.find('/') != path_or_id.npos) return path_or_id;
  const std::string group = daemon::group_of_id(path_or_id);
  if (group == node::current_group()) return node::device_path(node::number_in_id_group);
  // A script may have started the camera in the background just now.
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds{3};
  while (!node::is_listening(group, node::number_in_id_group)) {
    if (access(path_or_id.c_str(), F_OK) == 0) return path_or_id;
    if (std::chrono::steady_clock::now() > deadline) {
      throw std::runtime_error{fmt::format(
          "you have no running camera with the id '{0}': start one with `cscam run --id {0}`",
          path_or_id)};
    }
    std::this_thread::sleep_for(std::chrono::milliseconds{10});
  }
  sandbox::start_preloading(group);
  exec_again();
}

}  // namespace cscam::cli
