#include "cli/camera_id.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <stdexcept>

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
