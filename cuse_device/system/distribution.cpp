#include "system/distribution.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <sstream>
#include <utility>

#include "system/descriptor.hpp"

namespace cscam {

std::string install_advice(const PackageNames& names, std::string_view os_release) {
  const std::pair<std::string_view, std::string_view> families[] = {{"debian", names.debian},
                                                                    {"ubuntu", names.debian},
                                                                    {"fedora", names.fedora},
                                                                    {"arch", names.arch}};
  std::istringstream lines{std::string{os_release}};
  for (std::string line; std::getline(lines, line);) {
    if (!line.starts_with("ID=") && !line.starts_with("ID_LIKE=")) continue;
    std::ranges::replace(line, '"', ' ');
    std::istringstream words{line.substr(line.find('=') + 1)};
    for (std::string word; words >> word;) {
      for (const auto& [id, name] : families) {
        if (word == id) return fmt::format("install {}", name);
      }
    }
  }
  return fmt::format("install what Debian calls {}, Fedora {}, and Arch {}", names.debian,
                     names.fedora, names.arch);
}

std::string install_advice(const PackageNames& names) {
  return install_advice(names, read_file("/etc/os-release").value_or(""));
}

}  // namespace cscam
