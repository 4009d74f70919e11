// Reserves the N of /dev/videoN, and manages the files and the mount that belong to that number.
#pragma once

#include <sys/types.h>

#include <memory>
#include <string>
#include <vector>

#include "node/access.hpp"
#include "system/descriptor.hpp"

namespace cscam::node {

/// `cscam run` makes this folder. Where it exists, mounts and lock files go there instead of in
/// /run/cscam.
inline constexpr const char* private_folder = "/dev/.cscam";

/// The numbers that have a lock file or a preload node, in ascending order. A killed daemon leaves
/// its file behind, so not every number is in use.
std::vector<unsigned> reserved_numbers();

/// "/dev/videoN".
std::string device_path(unsigned number);

/// Holds an flock() on videoN.lock. The kernel releases that lock when the daemon dies, so whoever
/// gets it next may remove what a killed daemon left behind. The destructor removes the files and
/// the mount that were made for this number, and nothing else.
///
/// A preload node has no files. Its reservation is its socket, which holds the number in its name.
///
/// The Service owns one for each node. It never changes after construction, so any thread may use
/// it.
class Reservation {
 public:
  /// Returns null if the number is in use, and sets `reason` to a message that says by what. Throws
  /// std::exception.
  static std::unique_ptr<Reservation> try_reserve(unsigned number, std::string& reason);
  /// The same, for a preload node in this process's group.
  static std::unique_ptr<Reservation> try_reserve_socket(unsigned number, std::string& reason);
  Reservation(const Reservation&) = delete;
  Reservation& operator=(const Reservation&) = delete;
  ~Reservation();

  unsigned number() const { return number_; }
  /// "videoN".
  std::string name() const;
  /// The path, relative to /dev, of the CUSE device that accompanies a FUSE node (its "twin").
  /// v4l2-ctl needs a name that starts with videoN, and the subfolder keeps browsers from listing a
  /// second camera.
  std::string twin_name() const { return name() + ".d/cuse"; }

  /// Empty, except for a preload node.
  const Descriptor& socket() const { return socket_; }

  std::string mount_point() const;
  /// Makes the folder for the FUSE mount, and returns its path.
  std::string make_mount_point() const;
  /// Makes /dev/videoN a symbolic link to the file in the mount.
  void make_symlink() const;
  /// Makes the file of a CUSE device under /dev, unless the kernel has made it, and sets its
  /// permissions.
  void make_device_file(const std::string& device_name, dev_t device_number,
                        const Access& access) const;

  /// Removes the link and the device files, so that no new client finds the node.
  void remove_device_files() const;
  /// Removes those files, and also unmounts the node.
  void remove_files_and_mount() const;

 private:
  Reservation(unsigned number, Descriptor lock, Descriptor socket)
      : number_(number), lock_(std::move(lock)), socket_(std::move(socket)) {}

  std::string link_target() const;

  const unsigned number_;
  /// The lock file. It stores the CUSE device's number, if there is one, so that the next daemon
  /// can recognise a leftover device file.
  const Descriptor lock_;
  const Descriptor socket_;
};

}  // namespace cscam::node
