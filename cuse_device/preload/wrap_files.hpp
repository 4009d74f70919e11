// What the other replacements need of wrap_files.cpp.
#pragma once

#include <sys/stat.h>

namespace cscam::preload {

/// As fstatat(), and it knows the nodes' entries.
int stat_with_entries(int folder, const char* path, struct stat* result, int flags);

/// As the system calls openat and statx, for programs that make them with syscall().
int open_directly(int folder, const char* path, int flags, mode_t mode);
int statx_directly(int folder, const char* path, int flags, unsigned mask, struct statx* result);

}  // namespace cscam::preload
