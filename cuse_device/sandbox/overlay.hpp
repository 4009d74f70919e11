// Lets `cscam run` add files to folders that it may not write to, such as /dev and those of sysfs.
#pragma once

#include <filesystem>
#include <functional>
#include <string_view>

namespace cscam::sandbox {

/// Mounts a tmpfs over a folder, and binds or links the folder's entries back into it. Changes
/// inside subfolders stay visible, but an entry that the original folder gains later is not. A
/// DeviceView owns it. Errors are thrown as std::exception.
class FolderOverlays {
 public:
  using Hides = std::function<bool(std::string_view name)>;

  /// The original folders are mounted under `originals` when they are needed. That path must be
  /// inside the first folder that is covered.
  explicit FolderOverlays(std::filesystem::path originals) : originals_(std::move(originals)) {}

  /// Makes `folder` writable, without the entries that it `hides`. If it does not exist, its
  /// nearest ancestor is covered, and it starts empty.
  void cover(const std::filesystem::path& folder, const Hides& hides = {}) const;

  /// The path by which an entry of the first covered folder can still be reached, even if it is
  /// hidden.
  std::filesystem::path original_path(const std::filesystem::path& path) const {
    return originals_ / path.relative_path();
  }

 private:
  std::filesystem::path originals_;
};

}  // namespace cscam::sandbox
