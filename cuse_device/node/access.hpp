// Who may open a node. The kernel does the checking, as it does for a real camera.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <vector>

namespace cscam::node {

struct Access {
  uid_t owner = 0;
  gid_t group = 0;
  mode_t mode = 0660;
};

/// With an ACL, a mode's group bits are the mask.
mode_t mode_with_acl(const Access& access);

/// The value of system.posix_acl_access that grants `access`, and admits the user who is at the
/// seat now, as udev's uaccess tag does for device files.
std::vector<std::uint8_t> access_control_list(const Access& access);

}  // namespace cscam::node
