// The daemon's soft limit on open descriptors, RLIMIT_NOFILE.
#pragma once

#include <cstddef>

#include "system/descriptor.hpp"

namespace cscam {

/// Raises the limit by `count`, or as far as the hard limit allows. Call it once, before other
/// threads can start children.
void raise_descriptor_limit(std::size_t count);

/// Gives a child the limit that this process started with, since select() cannot watch a descriptor
/// above 1023. Safe between fork() and exec.
void restore_descriptor_limit();

/// Whether a new descriptor may stay open for as long as a client likes. The highest numbers are
/// reserved for files that are closed again soon, so that requests never run out of descriptors.
bool may_keep_open(const Descriptor& descriptor);

}  // namespace cscam
