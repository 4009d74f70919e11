// A client's connection to the PipeWire daemon.
#pragma once

#include <pipewire/pipewire.h>
#include <poll.h>

#include <cstdint>
#include <memory>
#include <stdexcept>
#include <string>

#include "bridge/pipewire/pipewire.hpp"

namespace cscam::bridge::pipewire {

/// Owns an object of libpipewire, which `destroy` frees.
template <auto destroy>
struct Destroyer {
  void operator()(auto* object) const { destroy(object); }
};
template <class Object, auto destroy>
using Owned = std::unique_ptr<Object, Destroyer<destroy>>;

/// PipeWire cannot be reached. The message has both parts of `problem`.
class Unreachable : public std::runtime_error {
 public:
  explicit Unreachable(const PipeWireProblem& problem)
      : std::runtime_error{problem.cause + "; " + problem.fix},
        problem_(std::make_shared<PipeWireProblem>(problem)) {}

  const PipeWireProblem& problem() const { return *problem_; }

 private:
  /// Shared, so that copying the exception cannot throw.
  std::shared_ptr<const PipeWireProblem> problem_;
};

/// One thread makes, uses and destroys it. libpipewire calls every listener on that thread, from
/// inside `dispatch`.
class Connection {
 public:
  /// Finds PipeWire as every client does, by XDG_RUNTIME_DIR. Throws Unreachable.
  Connection();
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  ~Connection();

  pw_core* core() const { return core_.get(); }
  /// Readable when `dispatch` has work to do.
  pollfd watch() const;
  /// Handles what PipeWire has sent, without waiting. Throws std::runtime_error if the connection
  /// has broken.
  void dispatch();

 private:
  static void on_error(void* self, std::uint32_t id, int sequence, int result, const char* message);

  Owned<pw_loop, pw_loop_destroy> loop_;
  Owned<pw_context, pw_context_destroy> context_;
  Owned<pw_core, pw_core_disconnect> core_;
  spa_hook listener_{};
  bool broken_ = false;
};

}  // namespace cscam::bridge::pipewire
