// The state behind a device's nodes.
#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <vector>

#include "camera/camera.hpp"
#include "system/mutex.hpp"
#include "system/workers.hpp"
#include "v4l2/core/context.hpp"
#include "videodev/directing.hpp"

namespace cscam::v4l2 {

/// The name that apps show for a node: v4l2_capability::card.
std::string card_name(const Settings& settings, Role role);

/// One camera or memory-to-memory device. The daemon owns it, and it outlives its handles.
///
/// `mutex` guards the members below, except `camera` and `workers`, which have their own locks. It
/// also guards every Context, Handle, Queue and Backend of the device. It is never held while a
/// client's memory is touched or while a thread waits. Clang checks only the functions marked
/// below: it cannot tell that a Call, a Handle and a Backend all refer to the same mutex.
struct Device {
  /// `number` is the N of the capture node's /dev/videoN. Throws std::runtime_error if the settings
  /// contradict each other.
  Device(camera::Camera& the_camera, Settings the_settings, unsigned number,
         const std::optional<camera::ExpectedFormat>& expected = {});

  /// Records the format that a source will give once it has started.
  void expect(const std::optional<camera::ExpectedFormat>& expected) CSCAM_REQUIRES(mutex);
  /// Records the producer's format, and tells readers if its size is a new one.
  void set_source(const pixel::FrameFormat& format) CSCAM_REQUIRES(mutex);
  /// Sets one of the camera's controls and raises its event. `cause` is the handle that set it, or
  /// null if the request came from elsewhere, such as a USB webcam.
  void set_control(const Control& control, std::int32_t value, const Handle* cause)
      CSCAM_REQUIRES(mutex);
  /// Returns a process's memory budget on one node. Buffers that it still maps after closing the
  /// node count against it when it opens the node again.
  std::shared_ptr<Budget> budget_for(const ProcessKey& process, Role role);
  /// The producer's frame interval, limited to the range that readers are told.
  std::optional<camera::Interval> producer_interval() const;

  videodev::Fault fault() const { return fault_; }
  bool is_unplugged() const { return fault_ == videodev::Fault::unplugged; }
  /// Replaces the simulated fault. Call `on_plug_change` afterwards.
  void simulate(videodev::Fault fault) CSCAM_REQUIRES(mutex);
  /// Does the work of `cscam show --reset`. Call `on_plug_change` afterwards.
  void reset() CSCAM_REQUIRES(mutex);

  /// A memory-to-memory device gives it no frames.
  camera::Camera& camera;
  const Settings settings;
  const std::shared_ptr<Budget> budget;
  /// Removes or restores the capture node, as `is_unplugged` says. The daemon sets it before it
  /// publishes a node. It may take long, so it is called without the mutex, by any threads at once.
  std::function<void()> on_plug_change;

  Mutex mutex;
  /// The context that a camera's handles share.
  Context context;
  std::vector<Handle*> handles;
  camera::Clock::time_point status_logged;
  std::uint32_t last_ticket = 0;

 private:
  struct Account {
    ProcessKey process;
    Role role;
    std::weak_ptr<Budget> budget;
  };

  void apply_controls() CSCAM_REQUIRES(mutex);
  void set_source_geometry(pixel::Size size, pixel::Rotation rotation) CSCAM_REQUIRES(mutex);

  std::vector<Account> accounts_;
  videodev::Fault fault_ = videodev::Fault::none;

 public:
  /// The threads that convert frames for memory-to-memory handles, at most one for each. This
  /// member is last, so that they end before anything else is destroyed.
  Workers workers{std::numeric_limits<std::size_t>::max()};
};

}  // namespace cscam::v4l2
