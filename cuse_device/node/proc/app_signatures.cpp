#include "node/proc/app_signatures.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <string_view>

#include "node/proc/procfs.hpp"
#include "system/descriptor.hpp"

namespace cscam::node {
namespace {

using SignatureKind = v4l2::AppSignature::Kind;

constexpr std::size_t longest_command_line = 8192;
/// Some ten thousand mappings. Plug-ins are loaded late, so at low addresses, which come first.
constexpr std::size_t most_map_bytes_searched = std::size_t{1} << 20;

std::string program_name(const std::string& link) {
  std::error_code unseen;
  const std::string name = std::filesystem::read_symlink(link, unseen).filename();
  // An upgrade may have replaced the file.
  return name.substr(0, name.rfind(" (deleted)"));
}

/// Each with a slash before it.
std::string library_names(pid_t thread) {
  constexpr std::size_t longest_list = 65536;
  std::string names;
  visit_memory_areas(thread, most_map_bytes_searched, [&](const MemoryArea& area) {
    const std::string_view name =
        area.path.substr(std::min(area.path.rfind('/'), area.path.size()));
    if (name.find(".so") != name.npos && !names.ends_with(name) && names.size() < longest_list)
      names += name;
  });
  return names;
}

std::string read_text(pid_t thread, SignatureKind kind) {
  const std::string folder = fmt::format("/proc/{}/", thread);
  switch (kind) {
    case SignatureKind::program:
      return program_name(folder + "exe");
    case SignatureKind::argument:
      return read_file(folder + "cmdline", longest_command_line).value_or("");
    case SignatureKind::thread:
      return read_file(folder + "comm").value_or("");
    case SignatureKind::library:
      break;
  }
  return library_names(thread);
}

}  // namespace

bool AppSignatures::has(const v4l2::AppSignature& mark) {
  const auto [entry, unread] = texts_.try_emplace(mark.kind);
  if (unread) entry->second = read_text(thread_, mark.kind);
  const std::string_view text = entry->second;
  switch (mark.kind) {
    case SignatureKind::program:
      return text == mark.text;
    case SignatureKind::argument:
      return text.find(mark.text) != text.npos;
    case SignatureKind::thread:
      return text.starts_with(mark.text);
    case SignatureKind::library:
      break;
  }
  return text.find(fmt::format("/{}", mark.text)) != text.npos;
}

}  // namespace cscam::node
