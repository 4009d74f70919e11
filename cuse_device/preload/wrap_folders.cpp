// Replaces the functions that list a folder, so that they show the nodes' entries and leave out the
// machine's hidden cameras.
#include <dirent.h>
#include <fcntl.h>
#include <glob.h>

#include <cstdlib>
#include <cstring>
#include <span>

#include "preload/lookup.hpp"
#include "preload/wrap_files.hpp"

namespace cscam::preload {
namespace {

dirent* real_readdir(DIR* stream) {
  return real<dirent*(DIR*)>(Function::libc_readdir)(stream);
}

/// What readdir() returns for one open stream. The thread that reads the stream uses it.
class Listing {
 public:
  /// Claims this unused object for a stream.
  bool claim(DIR* stream) {
    DIR* unused = nullptr;
    return stream_.compare_exchange_strong(unused, stream);
  }
  bool belongs_to(const DIR* stream) const { return stream_ == stream; }
  void release() {
    std::free(std::exchange(records_, nullptr));
    count_ = position_ = 0;
    stream_ = nullptr;
  }

  /// Reads the folder, which `lookup` has found.
  void fill(Lookup& lookup) {
    const KeptErrno kept;
    count_ = position_ = 0;
    Path path;
    const std::size_t start = ((path += lookup.path()) += "/").view().size();
    const auto path_of = [&](std::string_view name) {
      path.shorten_to(start);
      return (path += name).view();
    };
    if (lookup.entry()) {
      for (const char* const name : {".", ".."}) add(name, DT_DIR, 1);
    }
    lookup.visit_children([&](std::string_view name, EntryKind kind) {
      const struct stat status = Entry{kind, path_of(name)}.status();
      if (!has(name, count_)) add(name, IFTODT(status.st_mode), status.st_ino);
    });
    if (lookup.entry()) return;
    const std::size_t entry_count = count_;
    while (const dirent* const file = real_readdir(stream_)) {
      if (!has(file->d_name, entry_count) && !is_hidden(path_of(file->d_name)))
        add(file->d_name, file->d_type, file->d_ino);
    }
  }

  dirent* next() { return position_ < count_ ? &records_[position_++] : nullptr; }

 private:
  bool has(std::string_view name, std::size_t among_first) const {
    return std::ranges::any_of(std::span{records_, among_first},
                               [&](const dirent& record) { return name == record.d_name; });
  }

  void add(std::string_view name, unsigned char type, ino_t inode) {
    constexpr std::size_t step = 64;
    if (count_ % step == 0) {
      void* const larger = std::realloc(records_, (count_ + step) * sizeof(dirent));
      if (!larger) return;
      records_ = static_cast<dirent*>(larger);
    }
    dirent& record = records_[count_++];
    record = {inode, static_cast<off_t>(count_), sizeof record, type};
    std::copy_n(name.begin(), std::min(name.size(), sizeof record.d_name - 1), record.d_name);
  }

  std::atomic<DIR*> stream_{nullptr};
  dirent* records_ = nullptr;
  std::size_t count_ = 0;
  std::size_t position_ = 0;
};

constinit std::array<Listing, 64> listings;
constinit std::atomic<unsigned> listings_in_use{0};

Listing* listing_of(const DIR* stream) {
  if (listings_in_use.load(std::memory_order_relaxed) == 0 || !stream) return nullptr;
  Listing* const found = std::ranges::find_if(
      listings, [&](const Listing& listing) { return listing.belongs_to(stream); });
  return found == listings.end() ? nullptr : found;
}

/// If too many streams are open, this one shows only the real files.
DIR* with_entries(DIR* stream, Lookup& lookup) {
  if (!stream || !lookup.has_entries_in_it()) return stream;
  entry_descriptors.add(dirfd(stream));
  for (Listing& listing : listings) {
    if (!listing.claim(stream)) continue;
    ++listings_in_use;
    listing.fill(lookup);
    break;
  }
  return stream;
}

/// fdopendir() for an open entry. libc takes only a real folder, so the descriptor is the root
/// folder for the length of that call.
DIR* stream_on_entry(int descriptor, const Entry& entry) {
  if (entry.kind != EntryKind::folder) return fail<DIR*>(ENOTDIR);
  const OwnedDescriptor memfd{system_call(SYS_fcntl, descriptor, F_DUPFD_CLOEXEC, 0)};
  const OwnedDescriptor root{system_call(SYS_openat, AT_FDCWD, "/", O_DIRECTORY | O_CLOEXEC)};
  if (!memfd || !root) return nullptr;
  system_call(SYS_dup3, root.get(), descriptor, O_CLOEXEC);
  DIR* const stream = real<DIR*(int)>(Function::libc_fdopendir)(descriptor);
  system_call(SYS_dup3, memfd.get(), descriptor, O_CLOEXEC);
  return stream;
}

bool may_list_entries(const char* path) {
  return may_name_entry(AT_FDCWD, path) || may_name_parent_folder(path) ||
         (path && std::strcmp(path, ".") == 0);
}

[[gnu::noinline]] DIR* open_folder(const char* path) {
  Lookup lookup{AT_FDCWD, path, Follow::yes};
  if (lookup.error() != 0) return fail<DIR*>(lookup.error());
  const std::optional<Entry>& entry = lookup.entry();
  if (!entry)
    return with_entries(real<DIR*(const char*)>(Function::libc_opendir)(lookup.real_path()),
                        lookup);
  OwnedDescriptor memfd{open_entry(*entry, O_PATH | O_CLOEXEC)};
  DIR* const stream = memfd ? stream_on_entry(memfd.get(), *entry) : nullptr;
  if (stream) memfd.release();
  return with_entries(stream, lookup);
}

[[gnu::noinline]] DIR* open_folder(int descriptor) {
  Lookup lookup{descriptor, "", Follow::no};
  if (lookup.error() != 0) return fail<DIR*>(lookup.error());
  const std::optional<Entry>& entry = lookup.entry();
  return with_entries(entry ? stream_on_entry(descriptor, *entry)
                            : real<DIR*(int)>(Function::libc_fdopendir)(descriptor),
                      lookup);
}

dirent* read_folder(DIR* stream) {
  Listing* const listing = listing_of(stream);
  return listing ? listing->next() : real_readdir(stream);
}

int close_folder(DIR* stream) {
  if (Listing* const listing = listing_of(stream)) {
    listing->release();
    --listings_in_use;
  }
  return real<int(DIR*)>(Function::libc_closedir)(stream);
}

using Filter = int (*)(const dirent*);
using Comparison = int (*)(const dirent**, const dirent**);

// libc's scandir() and glob() call its own opendir(), and not the replacement.
int scan_folder(const char* path, dirent*** result, Filter filter, Comparison compare) {
  DIR* const stream = open_folder(path);
  if (!stream) return -1;
  dirent** records = nullptr;
  int count = 0;
  const dirent* record = nullptr;
  while ((record = read_folder(stream))) {
    if (filter && !filter(record)) continue;
    auto* const larger = static_cast<dirent**>(reallocarray(records, count + 1, sizeof(void*)));
    if (!larger) break;
    records = larger;
    records[count] = static_cast<dirent*>(std::malloc(record->d_reclen));
    if (!records[count]) break;
    std::memcpy(records[count++], record, record->d_reclen);
  }
  close_folder(stream);
  if (record) {
    while (count > 0) std::free(records[--count]);
    std::free(static_cast<void*>(records));
    return fail(ENOMEM);
  }
  if (compare && count > 1) {
    std::sort(records, records + count,
              [&](const dirent* one, const dirent* other) { return compare(&one, &other) < 0; });
  }
  *result = records;
  return count;
}

using ErrorHandler = int (*)(const char*, int);
using Glob = int(const char*, int, ErrorHandler, glob_t*);

int match_paths(Glob* theirs, const char* pattern, int flags, ErrorHandler handler,
                glob_t* result) {
  if (!pattern || !result || (flags & GLOB_ALTDIRFUNC) ||
      (std::strncmp(pattern, "/dev/", 5) != 0 && std::strncmp(pattern, "/sys/", 5) != 0))
    return theirs(pattern, flags, handler, result);
  result->gl_opendir = [](const char* path) -> void* { return open_folder(path); };
  result->gl_readdir = [](void* stream) { return read_folder(static_cast<DIR*>(stream)); };
  result->gl_closedir = [](void* stream) { close_folder(static_cast<DIR*>(stream)); };
  result->gl_stat = [](const char* path, struct stat* status) {
    return stat_with_entries(AT_FDCWD, path, status, 0);
  };
  result->gl_lstat = [](const char* path, struct stat* status) {
    return stat_with_entries(AT_FDCWD, path, status, AT_SYMLINK_NOFOLLOW);
  };
  return theirs(pattern, flags | GLOB_ALTDIRFUNC, handler, result);
}

}  // namespace

CSCAM_WRAP(DIR*, opendir, const char* path) {
  return may_list_entries(path) ? open_folder(path) : CSCAM_REAL(opendir)(path);
}

CSCAM_WRAP(DIR*, fdopendir, int descriptor) {
  return entry_descriptors.contains(descriptor) ? open_folder(descriptor)
                                                : CSCAM_REAL(fdopendir)(descriptor);
}

CSCAM_WRAP(void, rewinddir, DIR* stream) {
  CSCAM_REAL(rewinddir)(stream);
  if (Listing* const listing = listing_of(stream)) {
    Lookup lookup{dirfd(stream), "", Follow::no};
    listing->fill(lookup);
  }
}

CSCAM_WRAP(int, closedir, DIR* stream) {
  return close_folder(stream);
}

#define CSCAM_WRAP_FOLDERS(bits)                                                    \
  CSCAM_WRAP(dirent*, readdir##bits, DIR* stream) {                                 \
    Listing* const listing = listing_of(stream);                                    \
    return listing ? listing->next() : CSCAM_REAL(readdir##bits)(stream);           \
  }                                                                                 \
  CSCAM_WRAP(int, scandir##bits, const char* path, dirent*** result, Filter filter, \
             Comparison compare) {                                                  \
    if (may_name_entry(AT_FDCWD, path) || may_name_parent_folder(path))             \
      return scan_folder(path, result, filter, compare);                            \
    return CSCAM_REAL(scandir##bits)(path, result, filter, compare);                \
  }                                                                                 \
  CSCAM_WRAP(int, glob##bits, const char* pattern, int flags, ErrorHandler handler, \
             glob_t* result) {                                                      \
    return match_paths(CSCAM_REAL(glob##bits), pattern, flags, handler, result);    \
  }

CSCAM_WRAP_FOLDERS()
CSCAM_WRAP_FOLDERS(64)

}  // namespace cscam::preload
