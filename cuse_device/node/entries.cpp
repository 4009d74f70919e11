#include "node/entries.hpp"

#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "system/descriptor.hpp"
#include "system/log.hpp"

namespace cscam::node {
namespace {

namespace fs = std::filesystem;
using preload::EntryKind;
using preload::sysfs_class;
using preload::sysfs_devices;
using preload::sysfs_numbers;

Entry link_entry(const fs::path& path, const fs::path& target) {
  return {EntryKind::link, path, target.lexically_relative(path.parent_path())};
}

/// Sets the modes regardless of the umask, which is the user's.
void make_parents(const fs::path& path) {
  const fs::path folder = path.parent_path();
  if (fs::exists(folder)) return;
  make_parents(folder);
  fs::create_directory(folder);
  chmod(folder.c_str(), 0755);
}

}  // namespace

std::vector<Entry> entries_of(const NodeInfo& node) {
  const std::string file = fmt::format("video{}", node.number);
  std::vector<Entry> entries;
  // Debian 13's OBS crashes if either folder is missing.
  std::string aliases;
  for (const char* prefix : {"by-id/cscam", "by-path/platform-cscam"}) {
    const std::string alias = fmt::format("v4l/{}-{:03}-video-index0", prefix, node.number);
    entries.push_back(link_entry("/dev/" + alias, "/dev/" + file));
    aliases += fmt::format("S:{}\n", alias);
  }

  const dev_t device = preload::device_number(node.number);
  const std::string number = fmt::format("{}:{}", major(device), minor(device));
  const std::string name = log::printable(node.name);
  const fs::path folder = fs::path{sysfs_devices} / file;
  entries.insert(
      entries.end(),
      {{EntryKind::file, folder / "uevent",
        fmt::format("MAJOR={}\nMINOR={}\nDEVNAME={}\n", major(device), minor(device), file)},
       {EntryKind::file, folder / "dev", number + '\n'},
       {EntryKind::file, folder / "name", name + '\n'},
       {EntryKind::file, folder / "index", "0\n"},
       link_entry(folder / "subsystem", sysfs_class),
       link_entry(fs::path{sysfs_class} / file, folder),
       link_entry(fs::path{sysfs_numbers} / number, folder),
       // In udev's database, "S" is a symbolic link, "I" is when udev set the device up, in
       // microseconds since boot, "E" is a property, and "V" is the record's version.
       {EntryKind::file, "/run/udev/data/c" + number,
        fmt::format(
            "{}I:1\nE:ID_V4L_VERSION=2\nE:ID_V4L_PRODUCT={}\nE:ID_V4L_CAPABILITIES={}\nV:1\n",
            aliases, name, node.capabilities)}});
  return entries;
}

void create_entries(std::span<const Entry> entries) {
  // A container may have no sysfs, and most apps need none.
  const bool has_sysfs = fs::exists(sysfs_numbers);
  for (const Entry& entry : entries) {
    if (!has_sysfs && !entry.path.starts_with("/dev/")) continue;
    make_parents(entry.path);
    fs::remove(entry.path);
    if (entry.kind == EntryKind::link) {
      fs::create_symlink(entry.content, entry.path);
    } else if (!(std::ofstream{entry.path} << entry.content << std::flush) ||
               chmod(entry.path.c_str(), 0644) != 0) {
      throw_errno("cannot write " + entry.path);
    }
  }
}

void remove_entries(std::span<const Entry> entries) {
  for (const Entry& entry : entries) {
    unlink(entry.path.c_str());
    if (entry.path.starts_with(sysfs_devices)) rmdir(fs::path{entry.path}.parent_path().c_str());
  }
}

}  // namespace cscam::node
