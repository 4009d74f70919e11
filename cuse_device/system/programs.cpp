#include "system/programs.hpp"

#include <algorithm>
#include <filesystem>
#include <stdexcept>

namespace cscam {

std::string helper_path(std::string_view build_folder, std::string_view name) {
  const auto here = std::filesystem::read_symlink("/proc/self/exe").parent_path();
  const auto in_build_tree = here.parent_path() / build_folder / name;
  const auto libexec = std::filesystem::path{CSCAM_LIBEXECDIR}.lexically_relative(CSCAM_BINDIR);
  const auto installed = (here / libexec / "cscam" / name).lexically_normal();
  if (std::filesystem::exists(installed)) return installed;
  if (std::filesystem::exists(in_build_tree)) return in_build_tree;
  throw std::runtime_error{installed.string() + " is missing: install or build all of cscam"};
}

std::vector<char*> pointers_to(std::vector<std::string>& strings) {
  std::vector<char*> pointers(strings.size() + 1);
  std::ranges::transform(strings, pointers.begin(), [](std::string& text) { return text.data(); });
  return pointers;
}

}  // namespace cscam
