// Replaces the functions that take a path or describe a file: open(), stat() and their relatives.
#include "preload/wrap_files.hpp"

#include <fcntl.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <climits>
#include <cstdarg>
#include <cstdio>
#include <cstring>

#include "preload/call.hpp"
#include "preload/lookup.hpp"
#include "preload/streams.hpp"

namespace cscam::preload {
namespace {

Follow follow_unless(bool flag) {
  return flag ? Follow::no : Follow::yes;
}

int open_found(const Entry& entry, int flags) {
  if ((flags & (O_CREAT | O_EXCL)) == (O_CREAT | O_EXCL)) return fail(EEXIST);
  if ((flags & O_DIRECTORY) && entry.kind != EntryKind::folder) return fail(ENOTDIR);
  if (!entry.is_node() || (flags & O_PATH)) return open_entry(entry, flags);
  return open_node(entry.node_number(), flags);
}

template <class Theirs>
[[gnu::noinline]] int look_up_and_open(int folder, const char* path, int flags, Theirs theirs) {
  const Lookup lookup{folder, path, follow_unless(flags & O_NOFOLLOW)};
  if (lookup.error() != 0) return fail(lookup.error());
  if (const std::optional<Entry>& entry = lookup.entry()) return open_found(*entry, flags);
  const int descriptor = theirs(lookup.real_path());
  if (lookup.has_entries_in_it()) entry_descriptors.add(descriptor);
  return descriptor;
}

template <class Theirs>
int open_path(int folder, const char* path, int flags, Theirs theirs) {
  if (may_name_entry(folder, path) || ((flags & O_DIRECTORY) && may_name_parent_folder(path)))
      [[unlikely]]
    return look_up_and_open(folder, path, flags, theirs);
  return theirs(path);
}

FILE* stream_on(int descriptor, const char* mode) {
  if (is_node(descriptor)) return stream_on_node(descriptor, mode);
  return real<FILE*(int, const char*)>(Function::libc_fdopen)(descriptor, mode);
}

FILE* open_stream(const Entry& entry, const char* mode) {
  int flags = *mode == 'r' ? O_RDONLY : O_WRONLY;
  if (std::strchr(mode, '+')) flags = O_RDWR;
  if (std::strchr(mode, 'e')) flags |= O_CLOEXEC;
  OwnedDescriptor file{open_found(entry, flags)};
  FILE* const stream = file ? stream_on(file.get(), mode) : nullptr;
  if (stream) file.release();
  return stream;
}

/// The last two arguments of statx().
struct StatxResult {
  unsigned mask;
  struct statx* fields;

  explicit operator bool() const { return fields != nullptr; }
};

void store(const Entry& entry, struct stat* result) {
  *result = entry.status();
}

void store(const Entry& entry, StatxResult result) {
  // The other fields are those of the file system. libudev refuses a file that has no mount id.
  struct statx fields {};
  const KeptErrno kept;
  system_call(SYS_statx, AT_FDCWD, entry.file_system(), 0, result.mask, &fields);
  const struct stat status = entry.status();
  const auto time = [](const timespec& value) {
    return statx_timestamp{value.tv_sec, static_cast<std::uint32_t>(value.tv_nsec)};
  };
  fields.stx_mask |= STATX_BASIC_STATS;
  fields.stx_attributes = 0;
  fields.stx_blksize = status.st_blksize;
  fields.stx_nlink = status.st_nlink;
  fields.stx_uid = status.st_uid;
  fields.stx_gid = status.st_gid;
  fields.stx_mode = status.st_mode;
  fields.stx_ino = status.st_ino;
  fields.stx_size = status.st_size;
  fields.stx_blocks = status.st_blocks;
  fields.stx_atime = time(status.st_atim);
  fields.stx_ctime = time(status.st_ctim);
  fields.stx_mtime = time(status.st_mtim);
  fields.stx_rdev_major = major(status.st_rdev);
  fields.stx_rdev_minor = minor(status.st_rdev);
  fields.stx_dev_major = major(status.st_dev);
  fields.stx_dev_minor = minor(status.st_dev);
  *result.fields = fields;
}

template <class Status>
[[gnu::noinline]] bool stat_node(int descriptor, Status result) {
  const std::optional<unsigned> number = examine_descriptor(descriptor);
  if (number) store(Entry{EntryKind::node, path_of_node(*number).view()}, result);
  return number.has_value();
}

template <class Status, class Theirs>
int stat_path(int folder, const char* path, int flags, Status result, Theirs theirs) {
  if ((flags & AT_EMPTY_PATH) && node_descriptors.contains(folder) && (!path || !*path) && result &&
      stat_node(folder, result)) [[unlikely]]
    return 0;
  return at_path(folder, path, follow_unless(flags & AT_SYMLINK_NOFOLLOW), theirs,
                 [result](const Entry& entry) {
                   if (!result) return fail(EFAULT);
                   store(entry, result);
                   return 0;
                 });
}

template <class Theirs>
int stat_descriptor(int descriptor, struct stat* result, Theirs theirs) {
  if (!node_descriptors.contains(descriptor) && !entry_descriptors.contains(descriptor)) [[likely]]
    return theirs();
  return stat_path(descriptor, "", AT_EMPTY_PATH, result, [=](const char*) { return theirs(); });
}

template <class Theirs>
int check_access(int folder, const char* path, int wanted, int flags, Theirs theirs) {
  return at_path(folder, path, follow_unless(flags & AT_SYMLINK_NOFOLLOW), theirs,
                 [wanted](const Entry& entry) {
                   const bool forbidden = entry.kind == EntryKind::forbidden_node;
                   const mode_t rights = forbidden ? 0 : entry.status().st_mode >> 6;
                   return (wanted & ~rights) == 0 ? 0 : fail(EACCES);
                 });
}

template <class Theirs>
ssize_t read_link(int folder, const char* path, char* buffer, std::size_t size, Theirs theirs) {
  return at_path(folder, path, Follow::no, theirs, [=](const Entry& entry) -> ssize_t {
    if (entry.kind != EntryKind::link) return fail(EINVAL);
    return std::copy_n(entry.content.begin(), std::min(size, entry.content.size()), buffer) -
           buffer;
  });
}

template <class Theirs>
char* resolve_path(const char* path, char* buffer, Theirs theirs) {
  return at_path(AT_FDCWD, path, Follow::yes, theirs, [buffer](const Entry& entry) {
    if (!buffer) return strndup(entry.path.data(), entry.path.size());
    *std::ranges::copy(entry.path, buffer).out = '\0';
    return buffer;
  });
}

}  // namespace

int open_directly(int folder, const char* path, int flags, mode_t mode) {
  return open_path(folder, path, flags, [=](const char* its_path) {
    return static_cast<int>(system_call(SYS_openat, folder, its_path, flags, mode));
  });
}

int statx_directly(int folder, const char* path, int flags, unsigned mask, struct statx* result) {
  return stat_path(folder, path, flags, StatxResult{mask, result}, [=](const char* its_path) {
    return static_cast<int>(system_call(SYS_statx, folder, its_path, flags, mask, result));
  });
}

int stat_with_entries(int folder, const char* path, struct stat* result, int flags) {
  return stat_path(folder, path, flags, result, [=](const char* its_path) {
    return real<int(int, const char*, struct stat*, int)>(Function::libc_fstatat)(folder, its_path,
                                                                                  result, flags);
  });
}

/// A function that passes its path, and then these arguments, to the real `name`.
#define CSCAM_WITH_PATH(name, ...) \
  [=](const char* its_path) { return CSCAM_REAL(name)(its_path __VA_OPT__(, ) __VA_ARGS__); }
/// The same, with `folder` before the path.
#define CSCAM_WITH_PATH_AT(name, ...) \
  [=](const char* its_path) { return CSCAM_REAL(name)(folder, its_path, __VA_ARGS__); }

/// Defines `mode`, which the caller passes only if it may create a file.
#define CSCAM_TAKE_MODE                                                       \
  std::va_list more;                                                          \
  va_start(more, flags);                                                      \
  const bool creates = (flags & O_CREAT) || (flags & O_TMPFILE) == O_TMPFILE; \
  const mode_t mode = creates ? va_arg(more, mode_t) : 0;                     \
  va_end(more)

// Each of these has a twin with 64 in its name. Programs that were built with _FORTIFY_SOURCE call
// those that end in _2, and programs that were built before glibc 2.33 call those like __xstat.
#define CSCAM_WRAP_FILES(bits)                                                                   \
  CSCAM_WRAP(int, open##bits, const char* path, int flags, ...) {                                \
    CSCAM_TAKE_MODE;                                                                             \
    return open_path(AT_FDCWD, path, flags, CSCAM_WITH_PATH(open##bits, flags, mode));           \
  }                                                                                              \
  CSCAM_WRAP(int, openat##bits, int folder, const char* path, int flags, ...) {                  \
    CSCAM_TAKE_MODE;                                                                             \
    return open_path(folder, path, flags, CSCAM_WITH_PATH_AT(openat##bits, flags, mode));        \
  }                                                                                              \
  CSCAM_WRAP(int, __open##bits##_2, const char* path, int flags) {                               \
    return open_path(AT_FDCWD, path, flags, CSCAM_WITH_PATH(__open##bits##_2, flags));           \
  }                                                                                              \
  CSCAM_WRAP(int, __openat##bits##_2, int folder, const char* path, int flags) {                 \
    return open_path(folder, path, flags, CSCAM_WITH_PATH_AT(__openat##bits##_2, flags));        \
  }                                                                                              \
  CSCAM_WRAP(int, creat##bits, const char* path, mode_t mode) {                                  \
    return open_path(AT_FDCWD, path, O_WRONLY, CSCAM_WITH_PATH(creat##bits, mode));              \
  }                                                                                              \
  CSCAM_WRAP(FILE*, fopen##bits, const char* path, const char* mode) {                           \
    return at_path(AT_FDCWD, path, Follow::yes, CSCAM_WITH_PATH(fopen##bits, mode),              \
                   [mode](const Entry& entry) { return open_stream(entry, mode); });             \
  }                                                                                              \
  CSCAM_WRAP(int, stat##bits, const char* path, struct stat* result) {                           \
    return stat_path(AT_FDCWD, path, 0, result, CSCAM_WITH_PATH(stat##bits, result));            \
  }                                                                                              \
  CSCAM_WRAP(int, lstat##bits, const char* path, struct stat* result) {                          \
    return stat_path(AT_FDCWD, path, AT_SYMLINK_NOFOLLOW, result,                                \
                     CSCAM_WITH_PATH(lstat##bits, result));                                      \
  }                                                                                              \
  CSCAM_WRAP(int, fstat##bits, int descriptor, struct stat* result) {                            \
    return stat_descriptor(descriptor, result,                                                   \
                           [=] { return CSCAM_REAL(fstat##bits)(descriptor, result); });         \
  }                                                                                              \
  CSCAM_WRAP(int, fstatat##bits, int folder, const char* path, struct stat* result, int flags) { \
    return stat_path(folder, path, flags, result,                                                \
                     CSCAM_WITH_PATH_AT(fstatat##bits, result, flags));                          \
  }                                                                                              \
  CSCAM_WRAP(int, __xstat##bits, int, const char* path, struct stat* result) {                   \
    return stat_with_entries(AT_FDCWD, path, result, 0);                                         \
  }                                                                                              \
  CSCAM_WRAP(int, __lxstat##bits, int, const char* path, struct stat* result) {                  \
    return stat_with_entries(AT_FDCWD, path, result, AT_SYMLINK_NOFOLLOW);                       \
  }                                                                                              \
  CSCAM_WRAP(int, __fxstat##bits, int, int descriptor, struct stat* result) {                    \
    return stat_descriptor(descriptor, result, [=] { return real_fstat(descriptor, *result); }); \
  }                                                                                              \
  CSCAM_WRAP(int, __fxstatat##bits, int, int folder, const char* path, struct stat* result,      \
             int flags) {                                                                        \
    return stat_with_entries(folder, path, result, flags);                                       \
  }

CSCAM_WRAP_FILES()
CSCAM_WRAP_FILES(64)

CSCAM_WRAP(FILE*, fdopen, int descriptor, const char* mode) {
  return stream_on(descriptor, mode);
}

CSCAM_WRAP(int, statx, int folder, const char* path, int flags, unsigned mask,
           struct statx* result) {
  return stat_path(folder, path, flags, StatxResult{mask, result},
                   CSCAM_WITH_PATH_AT(statx, flags, mask, result));
}

CSCAM_WRAP(int, access, const char* path, int wanted) {
  return check_access(AT_FDCWD, path, wanted, 0, CSCAM_WITH_PATH(access, wanted));
}

CSCAM_WRAP(int, eaccess, const char* path, int wanted) {
  return check_access(AT_FDCWD, path, wanted, 0, CSCAM_WITH_PATH(eaccess, wanted));
}

CSCAM_WRAP(int, euidaccess, const char* path, int wanted) {
  return check_access(AT_FDCWD, path, wanted, 0, CSCAM_WITH_PATH(euidaccess, wanted));
}

CSCAM_WRAP(int, faccessat, int folder, const char* path, int wanted, int flags) {
  return check_access(folder, path, wanted, flags, CSCAM_WITH_PATH_AT(faccessat, wanted, flags));
}

CSCAM_WRAP(ssize_t, readlink, const char* path, char* buffer, std::size_t size) {
  return read_link(AT_FDCWD, path, buffer, size, CSCAM_WITH_PATH(readlink, buffer, size));
}

CSCAM_WRAP(ssize_t, readlinkat, int folder, const char* path, char* buffer, std::size_t size) {
  return read_link(folder, path, buffer, size, CSCAM_WITH_PATH_AT(readlinkat, buffer, size));
}

CSCAM_WRAP(ssize_t, __readlink_chk, const char* path, char* buffer, std::size_t size,
           std::size_t room) {
  return read_link(AT_FDCWD, path, buffer, std::min(size, room),
                   CSCAM_WITH_PATH(__readlink_chk, buffer, size, room));
}

CSCAM_WRAP(ssize_t, __readlinkat_chk, int folder, const char* path, char* buffer, std::size_t size,
           std::size_t room) {
  return read_link(folder, path, buffer, std::min(size, room),
                   CSCAM_WITH_PATH_AT(__readlinkat_chk, buffer, size, room));
}

CSCAM_WRAP(char*, realpath, const char* path, char* buffer) {
  return resolve_path(path, buffer, CSCAM_WITH_PATH(realpath, buffer));
}

CSCAM_WRAP(char*, __realpath_chk, const char* path, char* buffer, std::size_t room) {
  const auto theirs = CSCAM_WITH_PATH(__realpath_chk, buffer, room);
  return room < PATH_MAX ? theirs(path) : resolve_path(path, buffer, theirs);
}

CSCAM_WRAP(char*, canonicalize_file_name, const char* path) {
  return resolve_path(path, nullptr, CSCAM_WITH_PATH(canonicalize_file_name));
}

// An entry has no attributes. `ls -l` asks, and would complain that the file is missing.
#define CSCAM_WRAP_ATTRIBUTES(prefix, follow)                                                    \
  CSCAM_WRAP(ssize_t, prefix##getxattr, const char* path, const char* name, void* value,         \
             std::size_t size) {                                                                 \
    return at_path(AT_FDCWD, path, follow, CSCAM_WITH_PATH(prefix##getxattr, name, value, size), \
                   [](const Entry&) { return fail<ssize_t>(ENODATA); });                         \
  }                                                                                              \
  CSCAM_WRAP(ssize_t, prefix##listxattr, const char* path, char* list, std::size_t size) {       \
    return at_path(AT_FDCWD, path, follow, CSCAM_WITH_PATH(prefix##listxattr, list, size),       \
                   [](const Entry&) { return ssize_t{0}; });                                     \
  }

CSCAM_WRAP_ATTRIBUTES(, Follow::yes)
CSCAM_WRAP_ATTRIBUTES(l, Follow::no)

}  // namespace cscam::preload
