// Tells a lookup for stat() from a lookup for open(). FUSE sends the same request for both.
#pragma once

#include <sys/types.h>

namespace cscam::node {

/// Whether a thread that waits for a lookup is in stat() or a related call. If that cannot be found
/// out, it returns false and logs the cause once for each program. Any thread may call it.
bool is_in_stat(pid_t thread);

}  // namespace cscam::node
