// Advice on packages, in the words of the distribution that we run on.
#pragma once

#include <string>
#include <string_view>

namespace cscam {

/// What each family of distributions calls something. A name may be followed by a remark.
struct PackageNames {
  /// Ubuntu and other derivatives too.
  std::string_view debian;
  std::string_view fedora;
  std::string_view arch;
};

/// "install NAME" by the family in `os_release`, which is the text of that file. For another
/// family it gives all three names.
std::string install_advice(const PackageNames& names, std::string_view os_release);

/// The same for this machine.
std::string install_advice(const PackageNames& names);

}  // namespace cscam
