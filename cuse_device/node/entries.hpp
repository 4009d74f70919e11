// The files that the kernel and udev would make for a node: its links in /dev/v4l, its folder in
// sysfs, and its record in udev's database.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "preload/protocol.hpp"

namespace cscam::node {

/// What sysfs and udev report about a node.
struct NodeInfo {
  /// The N of /dev/videoN.
  unsigned number;
  std::string name;
  /// As udev's v4l_id writes them, such as ":capture:".
  std::string capabilities;
};

struct Entry {
  /// A file or a link.
  preload::EntryKind kind;
  std::string path;
  /// A link's target is relative.
  std::string content;
};

std::vector<Entry> entries_of(const NodeInfo& node);

/// Makes the entries as real files, which is possible only in the namespaces of `cscam run`. Throws
/// std::runtime_error.
void create_entries(std::span<const Entry> entries);
void remove_entries(std::span<const Entry> entries);

}  // namespace cscam::node
