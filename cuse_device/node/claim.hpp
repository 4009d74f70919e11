// The right to a node's number, and everything in the file system that comes with it.
#pragma once

#include <sys/types.h>

#include <memory>
#include <string>
#include <vector>

#include "node/access.hpp"
#include "system/descriptor.hpp"

namespace cscam::node {

/// Where `cscam run` has made this, it takes the place of /run/cscam for mounts and locks.
inline constexpr const char* private_folder = "/dev/.cscam";

/// The numbers that daemons have claimed, in order, and those that killed ones have left.
std::vector<unsigned> claimed_numbers();

std::string device_path(unsigned number);

/// A lock that dies with the daemon, so whoever gets it may clear what a killed daemon left.
/// Its end removes all that was made under it, and never anything else.
class Claim {
 public:
  /// Null if the number is someone else's: `reason` then says whose. Throws std::exception.
  static std::unique_ptr<Claim> attempt(unsigned number, std::string& reason);
  Claim(const Claim&) = delete;
  Claim& operator=(const Claim&) = delete;
  ~Claim();

  unsigned number() const { return number_; }
  /// "videoN".
  std::string name() const;
  /// Under /dev. The name satisfies v4l2-ctl, and the folder hides it from browsers.
  std::string twin_name() const { return name() + ".d/cuse"; }

  std::string mount_point() const;
  /// Makes the folder for the FUSE mount, and returns its path.
  std::string make_mount_point() const;
  /// Points /dev/videoN at the mount.
  void link() const;
  /// Gives a CUSE device its file under /dev, where the kernel has not, and its permissions.
  void install(const std::string& device_name, dev_t device_number, const Access& access) const;

  /// Removes the names by which clients find the node.
  void withdraw() const;
  /// Removes the mount too.
  void clear() const;

 private:
  Claim(unsigned number, Descriptor lock) : number_(number), lock_(std::move(lock)) {}

  std::string link_target() const;

  const unsigned number_;
  /// The file holds the number of the CUSE device, if there is one.
  const Descriptor lock_;
};

}  // namespace cscam::node
