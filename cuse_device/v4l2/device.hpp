// The state behind a camera's two nodes. One mutex guards all of it, and is never held while a
// client's memory is touched or anything is waited for.
#pragma once

#include <cstdint>
#include <list>
#include <memory>
#include <mutex>
#include <optional>
#include <utility>
#include <vector>

#include "camera/camera.hpp"
#include "system/notifier.hpp"
#include "v4l2/controls.hpp"
#include "v4l2/file_io.hpp"
#include "v4l2/negotiation.hpp"
#include "v4l2/queue.hpp"

namespace cscam::v4l2 {

class Handle;

/// A process on one node. It gets what V4L2 gives a whole node: a format and a queue, which its
/// handles share under the usual rules of ownership.
struct Client : Party {
  Client(const Opening& opening, const Format& initial, std::shared_ptr<Budget> memory);

  /// Ends its I/O, whatever the method.
  void release();

  const ProcessKey key;
  const camera::Process process;
  const std::shared_ptr<Budget> budget;
  std::vector<Handle*> handles;

  std::optional<camera::Interval> interval;
  /// What it set, to stand for later clients if it never streams.
  std::optional<FormatRequest> requested_format;
  /// S_FMT gave it another pixel format or size than it asked for, and it may not have noticed.
  bool overruled = false;
  bool set_interval = false;
  bool streamed = false;

  /// A call that may change the queue is under way, perhaps with the mutex released.
  bool exclusive = false;
  /// Notified when anything that one of its calls may wait for has changed.
  Notifier changed;

  /// If it has been the producer.
  camera::Presence presence;

  /// The handle that has one of the three below, if any has.
  Handle* owner = nullptr;
  std::unique_ptr<Queue> queue;
  std::unique_ptr<FileReader> file_reader;
  std::unique_ptr<FileWriter> file_writer;
};

struct Node {
  Node(Role node_role, unsigned node_number, const Settings& settings, const Source& source);

  const Role role;
  /// The N of /dev/videoN.
  const unsigned number;
  const v4l2_buf_type type;
  Negotiator negotiator;
  std::optional<camera::Interval> standing_interval;
  std::list<Client> clients;
  std::vector<std::pair<ProcessKey, std::weak_ptr<Budget>>> budgets;
};

/// What apps call a node.
std::string card_name(const Settings& settings, Role role);

/// Outlives its handles.
struct Device {
  /// `number` is the capture node's. Throws std::runtime_error if the settings contradict each
  /// other.
  Device(camera::Camera& the_camera, Settings the_settings, unsigned number,
         const std::optional<camera::Forecast>& forecast = {});

  Node& node(Role role) { return role == Role::capture ? capture : input; }

  /// Records what a source that has yet to start will give.
  void expect(const std::optional<camera::Forecast>& forecast);
  /// Records the producer's format, and tells readers if its size is a new one.
  void set_source(const pixel::FrameFormat& format);
  /// Sets a control, and tells the handles that care. The cause is null if it is no handle.
  void set_control(const Control& control, std::int32_t value, const Handle* cause);
  /// As readers are told it.
  std::optional<camera::Interval> producer_interval() const;

  camera::Camera& camera;
  const Settings settings;
  const std::shared_ptr<Budget> budget;

  std::mutex mutex;
  Source source;
  Node capture;
  Node input;
  ControlValues controls;
  std::size_t handle_count = 0;
  camera::Clock::time_point status_logged;
};

}  // namespace cscam::v4l2
