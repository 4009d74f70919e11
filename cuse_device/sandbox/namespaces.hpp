// The right to mount, for a process that may have no privilege.
#pragma once

#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>

namespace cscam::sandbox {

/// What the machine would have to allow.
struct Obstacle {
  std::string cause;
  std::string cure;
};

class Refusal : public std::runtime_error {
 public:
  explicit Refusal(const Obstacle& its_obstacle)
      : std::runtime_error(its_obstacle.cause + "; " + its_obstacle.cure), obstacle(its_obstacle) {}

  Obstacle obstacle;
};

enum class Users : std::uint8_t {
  /// We had the right already, so there is no user namespace.
  all,
  /// Our user and group keep their ids, and no others exist. A program that we execute has no
  /// capability, unless it is root's.
  ours_alone,
};

/// Moves the process, which must have one thread, to a mount namespace that sees what the machine
/// mounts later and shows nothing in return. Throws Refusal if it could not serve FUSE there.
Users enter_namespaces();

/// Tries that in a child.
std::optional<Obstacle> try_namespaces();

/// Why the daemon, with our rights, could not look at a client's system calls.
Obstacle obstacle_to_tracing();

}  // namespace cscam::sandbox
