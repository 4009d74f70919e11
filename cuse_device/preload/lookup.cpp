#include "preload/lookup.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>

#include "preload/call.hpp"

namespace cscam::preload {
namespace {

constexpr std::string_view node_prefix = "/dev/video";
/// An open entry is a memfd, whose name is this and the entry's path.
constexpr std::string_view memfd_prefix = "cscam:";

/// The paths that start with `prefix`, among which entries can be.
struct Area {
  std::string_view prefix;
  /// Only digits follow the prefix.
  bool numbered;
  /// Whatever else is there belongs to the machine's own cameras.
  bool hides;
};

// Nothing is hidden by device number, since a hidden camera can still be the source. libcamera
// finds webcams by their media nodes.
constexpr Area areas[] = {{node_prefix, true, true},
                          {"/dev/media", true, true},
                          {"/dev/v4l", false, true},
                          {sysfs_class, false, true},
                          {sysfs_devices, false, true},
                          {"/sys/dev/char/81:", false, false},
                          {"/run/udev/data/c81:", false, false}};

constexpr std::string_view parent_folders[] = {"/dev", "/sys/class", "/sys/devices/virtual",
                                               sysfs_numbers};

/// Like substr(), which would need libstdc++ for its exception.
std::string_view after(std::string_view text, std::size_t count) {
  text.remove_prefix(std::min(count, text.size()));
  return text;
}

std::string_view take_until(std::string_view& text, char separator) {
  const std::string_view word{text.data(), std::min(text.find(separator), text.size())};
  text = after(text, word.size() + 1);
  return word;
}

bool is_number(std::string_view text) {
  return !text.empty() && text.find_first_not_of("0123456789") == text.npos;
}

/// Numbers that are too high give `node_limit`.
unsigned number_of(std::string_view digits) {
  unsigned number = 0;
  for (const char digit : digits) number = std::min(10 * number + (digit - '0'), node_limit);
  return number;
}

void append_number(Path& path, unsigned number) {
  std::array<char, 10> digits;
  char* first = digits.end();
  do {
    *--first = static_cast<char>('0' + number % 10);
  } while ((number /= 10) != 0);
  path += {first, digits.end()};
}

std::string_view last_component(std::string_view path) {
  return after(path, path.rfind('/') + 1);
}

bool starts_like(std::string_view text, std::string_view prefix, bool numbered) {
  return text.starts_with(prefix) && (!numbered || is_number(after(text, prefix.size())));
}

const Area* area_of(std::string_view path) {
  const Area* const area = std::ranges::find_if(
      areas, [&](const Area& row) { return starts_like(path, row.prefix, row.numbered); });
  return area == std::end(areas) ? nullptr : area;
}

bool is_parent_folder(std::string_view path) {
  return std::ranges::count(parent_folders, path) != 0;
}

bool is_below(std::string_view path, std::string_view folder) {
  return path.starts_with(folder) && after(path, folder.size()).starts_with('/');
}

std::optional<Entry> take_entry(std::string_view& rest) {
  if (rest.empty()) return std::nullopt;
  const auto kind = static_cast<EntryKind>(rest.front());
  const std::string_view path = after(take_until(rest, '\0'), 1);
  return Entry{kind, path, take_until(rest, '\0')};
}

/// Appends the absolute path of the folder that a relative path starts from.
bool append_folder(Path& path, int folder) {
  std::array<char, Path::capacity> text;
  if (folder == AT_FDCWD) {
    if (system_call(SYS_getcwd, text.data(), text.size()) <= 0) return false;
    path += text.data();
    return true;
  }
  Path link;
  append_number(link += "/proc/self/fd/", folder);
  const long size = system_call(SYS_readlinkat, AT_FDCWD, link.c_str(), text.data(), text.size());
  std::string_view target{text.data(), static_cast<std::size_t>(std::max(size, 0L))};
  constexpr std::string_view memfd = "/memfd:";
  if (target.starts_with(memfd) && after(target, memfd.size()).starts_with(memfd_prefix)) {
    target = after(target, memfd.size() + memfd_prefix.size());
    target = take_until(target, ' ');
  } else if (!is_parent_folder(target) && !area_of(target)) {
    entry_descriptors.remove(folder);
  }
  path += target;
  return target.starts_with('/') && target.size() < text.size();
}

}  // namespace

Path& Path::operator+=(std::string_view more) {
  too_long_ = too_long_ || size_ + more.size() > capacity;
  if (too_long_) return *this;
  std::ranges::copy(more, text_.begin() + size_);
  shorten_to(size_ + more.size());
  return *this;
}

void Path::shorten_to(std::size_t size) {
  size_ = size;
  text_[size] = '\0';
}

void Path::remove_last_component() {
  if (size_ != 0) shorten_to(view().rfind('/'));
}

unsigned Entry::node_number() const {
  return number_of(after(path, node_prefix.size()));
}

struct stat Entry::status() const {
  struct stat status {};
  const KeptErrno kept;
  real_lstat(file_system(), status);
  // The 32-bit FNV-1a hash of the path.
  std::uint32_t hash = 2166136261;
  for (const char byte : path) hash = (hash ^ static_cast<unsigned char>(byte)) * 16777619;
  status.st_ino = hash;
  status.st_nlink = 1;
  status.st_size = is_node() ? 0 : static_cast<off_t>(content.size());
  status.st_blocks = 0;
  switch (kind) {
    case EntryKind::node:
      status.st_uid = geteuid();
      status.st_gid = getegid();
      [[fallthrough]];
    case EntryKind::forbidden_node:
      status.st_mode = S_IFCHR | 0600;
      status.st_rdev = device_number(node_number());
      if (!content.empty())
        status.st_mtim = status.st_ctim = {std::strtol(content.data(), nullptr, 10), 0};
      break;
    case EntryKind::refusal:
    case EntryKind::file:
      status.st_mode = S_IFREG | 0444;
      break;
    case EntryKind::link:
      status.st_mode = S_IFLNK | 0777;
      break;
    case EntryKind::folder:
      status.st_mode = S_IFDIR | 0555;
      break;
  }
  return status;
}

Path path_of_node(unsigned number) {
  Path path;
  append_number(path += node_prefix, number);
  return path;
}

int open_entry(const Entry& entry, int flags) {
  if (!(flags & O_PATH)) {
    if (entry.kind == EntryKind::link) return fail(ELOOP);
    if ((flags & O_ACCMODE) != O_RDONLY)
      return fail(entry.kind == EntryKind::folder ? EISDIR : EACCES);
  }
  Path name;
  (name += memfd_prefix) += entry.path;
  OwnedDescriptor file{memfd_create(name.c_str(), flags & O_CLOEXEC ? MFD_CLOEXEC : 0)};
  if (!file) return -1;
  const std::string_view text = entry.content;
  if (!text.empty() && system_call(SYS_pwrite64, file.get(), text.data(), text.size(), 0) < 0)
    return -1;
  return entry_descriptors.add(file.get()) ? file.release() : fail(EMFILE);
}

bool is_hidden(std::string_view path) {
  const Area* const area = area_of(path);
  return area && area->hides && hides_host_cameras();
}

bool has_camera_component(const char* path) {
  // Only the first component is looked at, unless it is dev, sys or run.
  while (*path == '/' || (path[0] == '.' && path[1] == '/')) ++path;
  const auto starts_in = [path](const char* folder) {
    return path[0] == folder[0] && path[1] == folder[1] && path[2] == folder[2] && path[3] == '/';
  };
  const bool look_further = starts_in("dev") || starts_in("sys") || starts_in("run");
  for (;; ++path) {
    if (*path == 'v' || *path == 'm' || *path == '8' || *path == 'c') {
      const std::string_view name{path, strchrnul(path, '/')};
      if (std::ranges::any_of(areas, [&](const Area& area) {
            return starts_like(name, last_component(area.prefix), area.numbered);
          }))
        return true;
    }
    if (!look_further) return false;
    while (*path != '/' && *path != '\0') ++path;
    if (*path == '\0') return false;
  }
}

bool may_name_parent_folder(const char* path) {
  if (!path) return false;
  std::string_view text{path};
  while (text.ends_with('/') || text.ends_with("/.")) text.remove_suffix(1);
  const std::string_view name = last_component(text);
  return std::ranges::any_of(
      parent_folders, [&](std::string_view folder) { return last_component(folder) == name; });
}

Lookup::Lookup(int folder, const char* path, Follow follow) : given_(path) {
  const KeptErrno kept;
  if (!is_active()) return;
  if (is_below(path, host_folder) && hides_host_cameras()) {
    (resolved_ += "/dev") += after(path, host_folder.size());
    passed_entry_ = true;
    return;
  }
  Path pending;
  if (*path != '/' && !append_folder(pending, folder)) return;
  // An empty path names the descriptor itself, as with AT_EMPTY_PATH.
  if (*path != '\0') (pending += "/") += path;
  resolve(pending, *path != '\0' ? follow : Follow::no);
}

// Links among real files are left to the kernel, which gets the path as it was given unless it
// leads through an entry.
void Lookup::resolve(Path& pending, Follow follow) {
  constexpr int most_links = 16;
  int links = 0;
  for (std::string_view rest = pending.view(); !rest.empty() && !pending.is_too_long();) {
    const bool is_last = rest.find('/') == rest.npos;
    enter(take_until(rest, '/'));
    if (error_ != 0) return;
    if (!entry_ || entry_->kind == EntryKind::folder) continue;
    if (is_last && (entry_->kind != EntryKind::link || follow == Follow::no)) return;
    if (entry_->kind != EntryKind::link || ++links > most_links) {
      error_ = links > most_links ? ELOOP : ENOTDIR;
      return;
    }
    // The daemon's links are all relative.
    Path target;
    target += entry_->content;
    if (!is_last) (target += "/") += rest;
    pending = target;
    rest = pending.view();
    enter("..");
  }
  if (passed_entry_ && pending.is_too_long()) error_ = ENAMETOOLONG;
  if (resolved_.view().empty()) resolved_ += "/";
}

void Lookup::enter(std::string_view component) {
  if (component.empty() || component == ".") return;
  if (component == "..") {
    resolved_.remove_last_component();
  } else {
    (resolved_ += "/") += component;
  }
  const bool from_entry = std::exchange(entry_, std::nullopt).has_value();
  if (!area_of(path())) return;

  // In the namespaces of `cscam run` the entries are real files too, and those are used. The
  // exceptions are the node and the links to it, which the kernel could not follow.
  struct stat status {};
  const bool hidden = is_hidden(path());
  const bool exists = !hidden && real_lstat(resolved_.c_str(), status) == 0;
  if (exists && (S_ISDIR(status.st_mode) || !path().starts_with("/dev"))) return;
  entry_ = find_entry();
  passed_entry_ = passed_entry_ || entry_;
  if (!entry_ && !exists && (hidden || from_entry)) error_ = ENOENT;
}

std::optional<Entry> Lookup::find_entry() {
  std::string_view rest;
  if (path().starts_with(node_prefix) && !size_of_all_) {
    // Apps try every /dev/videoN in turn, so each try asks only one node.
    const unsigned number = Entry{.path = path()}.node_number();
    if (!entries_) entries_ = scratch_.allocate<char>(node_limit * longest_entries);
    if (entries_ && number < node_limit)
      rest = {entries_, fetch_entries(number, number + 1, entries_)};
  } else {
    rest = all_entries();
  }
  while (const std::optional<Entry> entry = take_entry(rest)) {
    if (entry->path == path()) return entry;
    if (is_below(entry->path, path())) return Entry{EntryKind::folder, path()};
  }
  return std::nullopt;
}

std::string_view Lookup::all_entries() {
  const KeptErrno kept;
  if (!entries_) entries_ = scratch_.allocate<char>(node_limit * longest_entries);
  if (!size_of_all_) size_of_all_ = entries_ ? fetch_entries(0, node_limit, entries_) : 0;
  return {entries_, *size_of_all_};
}

bool Lookup::has_entries_in_it() const {
  return error_ == 0 && (is_parent_folder(path()) || area_of(path()));
}

/// The result's `path` is only its name.
std::optional<Entry> Lookup::next_child(std::string_view& rest) const {
  while (const std::optional<Entry> entry = take_entry(rest)) {
    if (!is_below(entry->path, path())) continue;
    std::string_view deeper = after(entry->path, path().size() + 1);
    const std::string_view name = take_until(deeper, '/');
    return Entry{deeper.empty() ? entry->kind : EntryKind::folder, name};
  }
  return std::nullopt;
}

}  // namespace cscam::preload
