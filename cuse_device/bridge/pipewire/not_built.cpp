// Takes the place of the other files in a build without libpipewire.
#include <fmt/format.h>

#include <stdexcept>

#include "bridge/pipewire/pipewire.hpp"
#include "system/distribution.hpp"

namespace cscam::bridge {
namespace {

PipeWireProblem library_is_missing() {
  return {"cscam was built without libpipewire",
          install_advice({"libpipewire-0.3-dev", "pipewire-devel", "libpipewire"}) +
              ", and build cscam with -Dpipewire=enabled"};
}

}  // namespace

// NOLINTNEXTLINE(performance-unnecessary-value-param): the real function keeps the value.
std::unique_ptr<PipeWire> publish_in_pipewire(camera::Camera& /*camera*/, PipeWireCaps /*caps*/) {
  const PipeWireProblem problem = library_is_missing();
  throw std::runtime_error{fmt::format("--pipewire: {}; {}", problem.cause, problem.fix)};
}

std::optional<PipeWireProblem> find_pipewire_problem() {
  return library_is_missing();
}

}  // namespace cscam::bridge
