#include "sandbox/overlay.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <unistd.h>

#include <string>

#include "system/descriptor.hpp"

namespace cscam::sandbox {
namespace {

namespace fs = std::filesystem;

void set_propagation(const fs::path& folder, unsigned long kind) {
  if (mount(nullptr, folder.c_str(), nullptr, kind, nullptr) != 0)
    throw_errno("cannot change the mount on " + folder.string());
}

/// Bind-mounts `source` on a new `target`. A source that has disappeared meanwhile is skipped.
void bind(const fs::path& source, const fs::path& target, bool is_folder) {
  if ((is_folder ? mkdir(target.c_str(), 0755) : mknod(target.c_str(), S_IFREG, 0)) != 0)
    throw_errno("cannot make " + target.string());
  if (mount(source.c_str(), target.c_str(), nullptr, MS_BIND | MS_REC, nullptr) == 0) return;
  if (errno != ENOENT) throw_errno("cannot mount " + target.string());
  fs::remove(target);
}

}  // namespace

void FolderOverlays::cover(const fs::path& folder, const Hides& hides) const {
  if (!fs::exists(folder)) {
    cover(folder.parent_path());
    fs::create_directory(folder);
    return;
  }
  const Descriptor original{open(folder.c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC)};
  struct stat status {};
  if (!original || fstat(original.get(), &status) != 0 ||
      mount("cscam", folder.c_str(), "tmpfs", MS_NOSUID,
            fmt::format("mode={:o}", status.st_mode & ALLPERMS).c_str()) != 0)
    throw_errno("cannot mount a tmpfs over " + folder.string());
  const fs::path covered = fmt::format("/proc/self/fd/{}", original.get());

  bool reachable = false;
  const auto make_reachable = [&] {
    if (std::exchange(reachable, true)) return;
    fs::create_directories(original_path(folder).parent_path());
    // Without this, the recursive bind mount would include our tmpfs.
    set_propagation(folder, MS_UNBINDABLE);
    bind(covered, original_path(folder), true);
    set_propagation(folder, MS_PRIVATE);
  };
  if (!fs::exists(originals_)) make_reachable();

  for (const fs::directory_entry& entry : fs::directory_iterator{covered}) {
    const fs::path name = entry.path().filename();
    if (hides && hides(name.native())) continue;
    std::error_code gone;
    if (entry.is_symlink(gone)) {
      fs::copy_symlink(entry, folder / name, gone);
    } else if (entry.is_regular_file(gone)) {
      // Regular files are linked instead of mounted. There may be thousands, and their owners
      // replace them by renaming.
      make_reachable();
      fs::create_symlink(original_path(folder / name), folder / name);
    } else {
      bind(entry, folder / name, entry.is_directory(gone));
    }
  }
}

}  // namespace cscam::sandbox
