// A way from a source of frames to their readers, with all that is set along it. A camera has one,
// which all its handles share. On a memory-to-memory node each handle has its own.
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
class M2mContext;

/// A process on one side of a context. It gets what V4L2 gives a whole node: a format and a queue,
/// which its handles share under the usual rules of ownership.
struct Client : ClientFormatState {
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
  /// The table of quirks says so of its app.
  bool probes_colorspaces = false;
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

/// Where frames come in, or go out. Each of a camera's two sides is a node.
struct Side {
  Side(Role its_role, unsigned node_number, const Settings& settings, const Source& source);

  /// `capture` or `input`.
  const Role role;
  /// The N of /dev/videoN.
  const unsigned number;
  const v4l2_buf_type type;
  Negotiator negotiator;
  std::optional<camera::Interval> standing_interval;
  std::list<Client> clients;
};

struct Context {
  /// `number` is the capture side's. Throws std::runtime_error if the settings contradict each
  /// other.
  Context(const Settings& settings, unsigned number);
  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;

  Side& side(Role role) { return role == Role::input ? input : capture; }

  /// Tells the handles that have subscribed to it. The cause is null if it is no handle.
  void broadcast(const v4l2_event& event, const Handle* cause = nullptr);

  Source source;
  Side capture;
  Side input;
  Controls controls;
  /// Null for a camera.
  std::shared_ptr<M2mContext> transcoder;
};

}  // namespace cscam::v4l2
