// Who may open a node. The kernel does the checking, as it does for a real camera.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <vector>

namespace cscam::node {

/// The owner, group and permission bits of a node.
struct Access {
  uid_t owner = 0;
  gid_t group = 0;
  mode_t mode = 0660;
};

/// The mode to report for a file that has an ACL, where the group bits hold the ACL's mask.
mode_t mode_with_acl(const Access& access);

/// The value of the attribute system.posix_acl_access. It grants `access`, and also lets the user
/// who is logged in at the seat read and write, as udev's uaccess tag does for device files.
std::vector<std::uint8_t> access_control_list(const Access& access);

}  // namespace cscam::node
