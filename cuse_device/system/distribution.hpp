// Tells the user which package to install, by its name on this distribution.
#pragma once

#include <string>
#include <string_view>

namespace cscam {

/// A package's name in each family of distributions. A name may be followed by a remark.
struct PackageNames {
  /// This also applies to Ubuntu and other derivatives.
  std::string_view debian;
  std::string_view fedora;
  std::string_view arch;
};

/// Returns "install NAME" for the family that `os_release`, the text of /etc/os-release, names.
/// For an unknown family it gives all three names.
std::string install_advice(const PackageNames& names, std::string_view os_release);

/// The same for this machine.
std::string install_advice(const PackageNames& names);

}  // namespace cscam
