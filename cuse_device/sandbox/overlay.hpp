// A way to add to folders that we may not write to, such as /dev and those of sysfs.
#pragma once

#include <filesystem>
#include <functional>
#include <string_view>

namespace cscam::sandbox {

/// Covers folders with writable ones that hold the same. What is in their subfolders stays live,
/// but an entry that the real folder gains later is not seen. Errors are std::exception.
class FolderOverlays {
 public:
  using Hides = std::function<bool(std::string_view name)>;

  /// The real folders may be mounted under `backstage`, which is in the first that is covered.
  explicit FolderOverlays(std::filesystem::path backstage) : backstage_(std::move(backstage)) {}

  /// Makes `folder` writable, without the entries that it `hides`. If it does not exist, its
  /// nearest ancestor is covered, and it starts empty.
  void cover(const std::filesystem::path& folder, const Hides& hides = {}) const;

  /// Where an entry of the first folder can still be reached, even if it is hidden.
  std::filesystem::path real(const std::filesystem::path& path) const {
    return backstage_ / path.relative_path();
  }

 private:
  std::filesystem::path backstage_;
};

}  // namespace cscam::sandbox
