// Resolves paths among the nodes' entries, which exist only in the daemons: /dev/videoN, its links
// in /dev/v4l, and its files in sysfs and in udev's database.
#pragma once

#include <sys/stat.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "preload/descriptors.hpp"
#include "preload/libc.hpp"
#include "preload/protocol.hpp"

namespace cscam::preload {

/// A path with room for any entry's. A longer one stays too long for good, and names nothing.
class Path {
 public:
  static constexpr std::size_t capacity = 400;

  Path() { text_[0] = '\0'; }

  Path& operator+=(std::string_view more);
  void shorten_to(std::size_t size);
  void remove_last_component();

  bool is_too_long() const { return too_long_; }
  std::string_view view() const { return {text_.data(), size_}; }
  const char* c_str() const { return text_.data(); }

 private:
  std::array<char, capacity + 1> text_;
  std::size_t size_ = 0;
  bool too_long_ = false;
};

struct Entry {
  EntryKind kind;
  /// Absolute, and with no link, "." or ".." in it.
  std::string_view path;
  std::string_view content;

  bool is_node() const { return kind == EntryKind::node || kind == EntryKind::forbidden_node; }
  /// The N of a node's /dev/videoN.
  unsigned node_number() const;
  /// The folder on whose file system it appears to be.
  const char* file_system() const { return path.starts_with("/sys") ? "/sys" : "/dev"; }
  struct stat status() const;
};

Path path_of_node(unsigned number);

/// Opens an entry other than a node, or any entry with O_PATH, as a memfd that is named after it.
int open_entry(const Entry& entry, int flags);

/// Whether a path with no link in it belongs to one of the machine's cameras, which are hidden.
bool is_hidden(std::string_view path);

/// The second half of `may_name_entry`.
bool has_camera_component(const char* path);

/// A quick test that lets through few paths of other files. `folder` is as in openat().
inline bool may_name_entry(int folder, const char* path) {
  if (!path) return false;
  if (*path != '/' && entry_descriptors.contains(folder)) return true;
  // These are the first letters of /dev, /sys and /run, and of the names of entries.
  const char first = path[*path == '/'];
  const bool possible = first == 'd' || first == 's' || first == 'r' || first == 'v' ||
                        first == 'm' || first == '8' || first == '.' || first == '/';
  return possible && has_camera_component(path);
}

/// Whether `path` ends like one of the real folders that entries are in, such as /dev.
bool may_name_parent_folder(const char* path);

/// Whether to follow a link that is the path's last component.
enum class Follow : std::uint8_t { no, yes };

/// The result of resolving one path. It lives on the caller's stack, and keeps errno.
class Lookup {
 public:
  Lookup(int folder, const char* path, Follow follow);

  /// An errno if the path is known to name nothing, and otherwise 0.
  int error() const { return error_; }
  /// If there is neither an error nor an entry, the path names a real file.
  const std::optional<Entry>& entry() const { return entry_; }
  /// The path to give the kernel for that real file.
  const char* real_path() const { return passed_entry_ ? resolved_.c_str() : given_; }

  /// The absolute path of the entry or the real file.
  std::string_view path() const { return resolved_.view(); }
  /// Whether that path is a folder whose listing the library must change.
  bool has_entries_in_it() const;
  /// Calls `visit(name, kind)` for what is directly in that folder. A name may come more than once.
  template <class Visit>
  void visit_children(const Visit& visit) {
    std::string_view rest = all_entries();
    while (const std::optional<Entry> child = next_child(rest)) visit(child->path, child->kind);
  }

 private:
  void resolve(Path& pending, Follow follow);
  void enter(std::string_view component);
  std::optional<Entry> find_entry();
  std::string_view all_entries();
  std::optional<Entry> next_child(std::string_view& rest) const;

  const char* const given_;
  Path resolved_;
  std::optional<Entry> entry_;
  int error_ = 0;
  bool passed_entry_ = false;
  Scratch scratch_;
  char* entries_ = nullptr;
  std::optional<std::size_t> size_of_all_;
};

/// Calls `ours(entry)` if the path names an entry, and `theirs(path)` if it names a real file.
template <class Theirs, class Ours>
[[gnu::noinline]] auto look_up_and_call(int folder, const char* path, Follow follow, Theirs theirs,
                                        Ours ours) -> decltype(theirs(path)) {
  const Lookup lookup{folder, path, follow};
  if (lookup.error() != 0) return fail<decltype(theirs(path))>(lookup.error());
  if (const std::optional<Entry>& entry = lookup.entry()) return ours(*entry);
  return theirs(lookup.real_path());
}

/// The same, but quick for other paths.
template <class Theirs, class Ours>
auto at_path(int folder, const char* path, Follow follow, Theirs theirs, Ours ours) {
  if (may_name_entry(folder, path)) [[unlikely]]
    return look_up_and_call(folder, path, follow, theirs, ours);
  return theirs(path);
}

}  // namespace cscam::preload
