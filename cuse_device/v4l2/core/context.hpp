// The state that handles share: formats, queues and controls.
#pragma once

#include <cstdint>
#include <list>
#include <memory>
#include <optional>
#include <vector>

#include "system/notifier.hpp"
#include "v4l2/core/controls.hpp"
#include "v4l2/format/negotiation.hpp"
#include "v4l2/queue/file_io.hpp"
#include "v4l2/queue/queue.hpp"

namespace cscam::v4l2 {

class Handle;

/// One process on one side of a context. It has what V4L2 normally gives a whole node: a format and
/// a queue, which its handles share under the usual rules of ownership. Its QueueSide owns it until
/// its last handle closes. The device's mutex guards it.
struct Client : ClientFormatState {
  Client(const OpenParameters& open_parameters, const Format& initial,
         std::shared_ptr<Budget> memory);

  /// Frees its buffers, or ends its read() or write() I/O.
  void release();
  /// Ends its stream for good. Its buffers stay until its handles close.
  void unplug();

  const ProcessKey key;
  const camera::Process process;
  const std::shared_ptr<Budget> budget;
  std::vector<Handle*> handles;

  std::optional<camera::Interval> interval;
  /// Its app has `Quirk::probes_colorspaces`.
  bool probes_colorspaces = false;
  bool interval_was_set = false;
  bool streamed = false;
  /// Its app has `Quirk::discards_first_frame`.
  bool discards_first_frame = false;
  /// Its handles give ENODEV. A handle that its process opens later belongs to another client.
  bool unplugged = false;

  /// A call that may change the queue is under way, perhaps with the mutex released.
  bool exclusive = false;
  /// Notified when anything that one of its calls may wait for has changed.
  Notifier changed;

  /// Set once it has been the producer. It keeps the last frame on show until the client closes.
  camera::ConnectionToken connection_token;
  /// Where its frames go, if it has joined a playback.
  camera::SlotRef slot;
  /// What takes its frames while it is the producer, or null. Its queue or FileWriter owns that.
  FrameSink* sink = nullptr;

  /// The handle that does I/O, or null. At most one of the next three members is set, and only
  /// while there is an owner.
  Handle* owner = nullptr;
  std::unique_ptr<Queue> queue;
  std::unique_ptr<FileReader> file_reader;
  std::unique_ptr<FileWriter> file_writer;
};

/// The output side or the capture side of a context, with its clients. On a camera each side is a
/// node of its own. The Context owns it, and the device's mutex guards it.
struct QueueSide {
  QueueSide(Role its_role, unsigned node_number, const Settings& settings,
            const SourceFormat& source);

  /// `capture` or `input`.
  const Role role;
  /// The N of /dev/videoN.
  const unsigned number;
  const v4l2_buf_type type;
  Negotiator negotiator;
  std::optional<camera::Interval> default_interval;
  std::list<Client> clients;
};

/// An output side, a capture side, and the controls that apply between them. A camera's Device owns
/// one context, which all its handles share. On a memory-to-memory node each OpenFile owns one. The
/// device's mutex guards it.
struct Context {
  /// `number` is the N of the capture side's /dev/videoN. Throws std::runtime_error if the settings
  /// contradict each other.
  Context(const Settings& settings, unsigned number);
  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;

  QueueSide& side(Role role) { return role == Role::input ? input : capture; }

  /// Raises an event on every handle that has subscribed to it. `cause` is the handle whose request
  /// led to the event, or null.
  void broadcast(const v4l2_event& event, const Handle* cause = nullptr);

  /// Stores a control's value and raises its event. Returns whether the value changed.
  bool set_control(const Control& control, std::int32_t value, const Handle* cause);

  SourceFormat source;
  QueueSide capture;
  QueueSide input;
  Controls controls;
};

}  // namespace cscam::v4l2
