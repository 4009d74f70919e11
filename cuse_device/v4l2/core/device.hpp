// The state behind a device's nodes. One mutex guards all of it, and is never held while a client's
// memory is touched or anything is waited for.
#pragma once

#include <cstdint>
#include <limits>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "camera/camera.hpp"
#include "system/workers.hpp"
#include "v4l2/core/context.hpp"

namespace cscam::v4l2 {

/// What apps call a node.
std::string card_name(const Settings& settings, Role role);

/// Outlives its handles.
struct Device {
  /// `number` is the capture node's. Throws std::runtime_error if the settings contradict each
  /// other.
  Device(camera::Camera& the_camera, Settings the_settings, unsigned number,
         const std::optional<camera::ExpectedFormat>& forecast = {});

  /// Records what a source that has yet to start will give.
  void expect(const std::optional<camera::ExpectedFormat>& forecast);
  /// Records the producer's format, and tells readers if its size is a new one.
  void set_source(const pixel::FrameFormat& format);
  /// Sets a control, and tells the handles that care. The cause is null if it is no handle.
  void set_control(Context& within, const Control& control, std::int32_t value,
                   const Handle* cause);
  /// Buffers that a process still maps after closing a node count against it when it comes back.
  std::shared_ptr<Budget> budget_for(const ProcessKey& process, Role role);
  /// As readers are told it.
  std::optional<camera::Interval> producer_interval() const;

  /// Idle unless the device is of that kind.
  camera::Camera& camera;
  const Settings settings;
  const std::shared_ptr<Budget> budget;

  std::mutex mutex;
  /// The camera's.
  Context context;
  std::vector<Handle*> handles;
  camera::Clock::time_point status_logged;

 private:
  struct Account {
    ProcessKey process;
    Role role;
    std::weak_ptr<Budget> budget;
  };

  void reshape_source(pixel::Size size, pixel::Rotation rotation);

  std::vector<Account> accounts_;

 public:
  /// For memory-to-memory handles, each of which uses at most one. They end before all the rest.
  Workers workers{std::numeric_limits<std::size_t>::max()};
};

}  // namespace cscam::v4l2
