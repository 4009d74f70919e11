#include "system/programs.hpp"

#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <sstream>
#include <stdexcept>

#include "system/descriptor.hpp"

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

std::optional<std::string> find_program(const std::string& command) {
  if (command.find('/') != command.npos) return command;
  const char* const variable = secure_getenv("PATH");
  std::istringstream folders{variable ? variable : "/bin:/usr/bin"};
  std::optional<std::string> first;
  for (std::string folder; std::getline(folders, folder, ':');) {
    const std::filesystem::path path = std::filesystem::path{folder} / command;
    std::error_code missing;
    if (!std::filesystem::is_regular_file(path, missing)) continue;
    if (access(path.c_str(), X_OK) == 0) return path;
    if (!first) first = path;
  }
  return first;
}

void exec_again() {
  std::istringstream command_line{read_file("/proc/self/cmdline").value_or("")};
  std::vector<std::string> words;
  for (std::string word; std::getline(command_line, word, '\0');) words.push_back(word);
  const std::string program = std::filesystem::read_symlink("/proc/self/exe");
  execv(program.c_str(), pointers_to(words).data());
  throw_errno("cannot run " + program);
}

std::vector<char*> pointers_to(std::vector<std::string>& strings) {
  std::vector<char*> pointers(strings.size() + 1);
  std::ranges::transform(strings, pointers.begin(), [](std::string& text) { return text.data(); });
  return pointers;
}

}  // namespace cscam
