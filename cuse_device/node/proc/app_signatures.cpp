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
/// Enough for about ten thousand mappings. Plug-ins are loaded late, so they have low addresses and
/// come first in the list.
constexpr std::size_t most_map_bytes_searched = std::size_t{1} << 20;

std::string program_name(const std::string& link) {
  std::error_code ignored;
  const std::string name = std::filesystem::read_symlink(link, ignored).filename();
  // An upgrade may have replaced the file.
  return name.substr(0, name.rfind(" (deleted)"));
}

/// The file names of the loaded libraries, joined into one string with a slash before each.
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

bool AppSignatures::has(const v4l2::AppSignature& signature) {
  const auto [entry, unread] = texts_.try_emplace(signature.kind);
  if (unread) entry->second = read_text(thread_, signature.kind);
  const std::string_view text = entry->second;
  switch (signature.kind) {
    case SignatureKind::program:
      return text == signature.text;
    case SignatureKind::argument:
      return text.find(signature.text) != text.npos;
    case SignatureKind::thread:
      return text.starts_with(signature.text);
    case SignatureKind::library:
      break;
  }
  return text.find(fmt::format("/{}", signature.text)) != text.npos;
}

}  // namespace cscam::node
