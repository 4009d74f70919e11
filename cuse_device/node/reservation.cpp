#include "node/reservation.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <string_view>

#include "node/socket/groups.hpp"
#include "system/number.hpp"

namespace cscam::node {
namespace {

namespace fs = std::filesystem;

constexpr const char* needs_root = " (serving a camera takes root; `cscam run` does not)";

const char* run_folder() {
  return access(private_folder, F_OK) == 0 ? private_folder : "/run/cscam";
}

std::string lock_path(unsigned number) {
  return fmt::format("{}/video{}.lock", run_folder(), number);
}

/// Sets the mode regardless of the umask, because every client must be able to enter the folder.
void make_folder(const std::string& path) {
  if (mkdir(path.c_str(), 0755) == 0) {
    chmod(path.c_str(), 0755);
  } else if (errno != EEXIST) {
    throw_errno("cannot make " + path + (errno == EACCES ? needs_root : ""));
  }
}

bool exists(const std::string& path) {
  struct stat status {};
  return lstat(path.c_str(), &status) == 0;
}

bool is_device(const std::string& path, dev_t number) {
  struct stat status {};
  return lstat(path.c_str(), &status) == 0 && S_ISCHR(status.st_mode) && status.st_rdev == number;
}

/// Returns an empty descriptor if another process holds the lock.
Descriptor take_lock(const std::string& path) {
  for (;;) {
    make_folder(run_folder());
    // Not readable by others, who could otherwise take the lock themselves.
    Descriptor file{open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600)};
    if (!file && errno == ENOENT) continue;
    if (!file) {
      throw_errno("cannot open " + path + (errno == EACCES ? needs_root : ""));
    }
    if (flock(file.get(), LOCK_EX | LOCK_NB) != 0) return {};
    // The previous holder may have removed the file between our open() and flock().
    struct stat status {};
    if (fstat(file.get(), &status) == 0 && status.st_nlink > 0) return file;
  }
}

}  // namespace

std::vector<unsigned> reserved_numbers() {
  constexpr std::string_view prefix = "video";
  std::vector<unsigned> numbers;
  std::error_code ignored;
  for (const fs::directory_entry& entry : fs::directory_iterator{run_folder(), ignored}) {
    const std::string name = entry.path().filename();
    if (!name.starts_with(prefix)) continue;
    const auto number =
        parse_unsigned<unsigned>(name.substr(prefix.size(), name.find('.') - prefix.size()));
    if (number && entry.path() == lock_path(*number)) numbers.push_back(*number);
  }
  const std::string group = current_group();
  for (unsigned number = 0; !group.empty() && number < preload::node_limit; ++number) {
    if (std::ranges::count(numbers, number) == 0 && is_listening(group, number))
      numbers.push_back(number);
  }
  std::ranges::sort(numbers);
  return numbers;
}

std::string device_path(unsigned number) {
  return fmt::format("/dev/video{}", number);
}

std::unique_ptr<Reservation> Reservation::try_reserve(unsigned number, std::string& reason) {
  const std::string path = device_path(number);
  Descriptor lock = take_lock(lock_path(number));
  if (!lock) {
    reason = path + " is served by another cscam";
    return nullptr;
  }
  std::unique_ptr<Reservation> reservation{new Reservation{number, std::move(lock), {}}};
  reservation->remove_files_and_mount();
  if (exists(path)) {
    reason = path + " exists and is not cscam's";
    return nullptr;
  }
  return reservation;
}

std::unique_ptr<Reservation> Reservation::try_reserve_socket(unsigned number, std::string& reason) {
  Descriptor socket = bind_socket(current_group(), number);
  if (socket) return std::unique_ptr<Reservation>{new Reservation{number, {}, std::move(socket)}};
  reason = device_path(number) + " is served by another cscam";
  return nullptr;
}

Reservation::~Reservation() {
  if (!lock_) return;
  remove_files_and_mount();
  unlink(lock_path(number_).c_str());
  rmdir(run_folder());
}

std::string Reservation::name() const {
  return fmt::format("video{}", number_);
}

std::string Reservation::mount_point() const {
  return fmt::format("{}/{}", run_folder(), name());
}

// The target is relative where possible, so that the link still works after a nested `cscam run`
// has moved /dev.
std::string Reservation::link_target() const {
  constexpr std::string_view dev = "/dev/";
  const std::string path = mount_point() + "/" + name();
  return path.starts_with(dev) ? path.substr(dev.size()) : path;
}

std::string Reservation::make_mount_point() const {
  make_folder(mount_point());
  return mount_point();
}

void Reservation::make_symlink() const {
  const std::string path = device_path(number_);
  if (symlink(link_target().c_str(), path.c_str()) != 0) throw_errno("cannot make " + path);
}

void Reservation::make_device_file(const std::string& device_name, dev_t device_number,
                                   const Access& access) const {
  const fs::path path = fs::path{"/dev"} / device_name;
  if (pwrite(lock_.get(), &device_number, sizeof device_number, 0) < 0) {
    throw_errno("cannot write " + lock_path(number_));
  }
  // The kernel makes the file in devtmpfs, but a container has a /dev of its own.
  if (!is_device(path, device_number)) {
    make_folder(path.parent_path());
    if (mknod(path.c_str(), S_IFCHR, device_number) != 0)
      throw_errno("cannot make " + path.string());
  }
  if (chmod(path.c_str(), access.mode) != 0 ||
      chown(path.c_str(), access.owner, access.group) != 0) {
    throw_errno("cannot set the permissions of " + path.string());
  }
}

void Reservation::remove_device_files() const {
  if (!lock_) return;
  const std::string path = device_path(number_);
  std::error_code not_a_link;
  if (fs::read_symlink(path, not_a_link) == link_target()) unlink(path.c_str());

  dev_t device_number = 0;
  if (pread(lock_.get(), &device_number, sizeof device_number, 0) != sizeof device_number) return;
  const fs::path twin = fs::path{"/dev"} / twin_name();
  for (const std::string& file : {path, twin.string()}) {
    if (is_device(file, device_number)) unlink(file.c_str());
  }
  rmdir(twin.parent_path().c_str());
}

void Reservation::remove_files_and_mount() const {
  if (!lock_) return;
  remove_device_files();
  // MNT_FORCE fails every request that a dead daemon left unanswered.
  while (umount2(mount_point().c_str(), MNT_FORCE | MNT_DETACH | UMOUNT_NOFOLLOW) == 0) {
  }
  rmdir(mount_point().c_str());
}

}  // namespace cscam::node
