#pragma once

#include <cstdio>

namespace cscam::preload {

/// As fdopen(), for an open node. An ordinary stream would call read() and write() inside libc,
/// where they are not replaced.
FILE* stream_on_node(int node, const char* mode);

}  // namespace cscam::preload
