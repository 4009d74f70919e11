// Which users and groups exist in our user namespace.
#pragma once

#include <sys/types.h>

namespace cscam {

/// Under `unshare -r` or in a rootless container, most ids in /etc/passwd and /etc/group are not
/// mapped. The kernel lets no process take such an id, and no one write to a file that has one.
bool is_mapped_user(uid_t user);
bool is_mapped_group(gid_t group);

/// Whether this is the initial user namespace, or one that is like it.
bool maps_all_users();

}  // namespace cscam
