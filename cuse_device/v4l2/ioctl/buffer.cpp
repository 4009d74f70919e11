// The streaming ioctls. They translate between the queue and the structs of the single-planar and
// multi-planar APIs.
#include <array>
#include <cstddef>
#include <cstring>

#include "v4l2/ioctl/table.hpp"

namespace cscam::v4l2 {
namespace {

constexpr Outcome no_buffers{EINVAL, "no buffers are allocated"};
constexpr Outcome too_little_memory{ENOMEM, "--max-client-memory or --max-memory is reached"};

/// As in videobuf2, the sum wraps, and only the low 32 bits of the microseconds count.
std::uint64_t to_nanoseconds(const timeval& time) {
  return static_cast<std::uint64_t>(time.tv_sec) * 1'000'000'000 +
         std::uint64_t{static_cast<std::uint32_t>(time.tv_usec)} * 1000;
}

/// As in videobuf2, the count is signed, and the microseconds are from 0 to 999999.
timeval to_timeval(std::uint64_t nanoseconds) {
  constexpr std::int64_t per_second = 1'000'000'000;
  const auto time = static_cast<std::int64_t>(nanoseconds);
  std::int64_t seconds = time / per_second;
  std::int64_t rest = time % per_second;
  if (rest < 0) {
    --seconds;
    rest += per_second;
  }
  return {static_cast<time_t>(seconds), static_cast<suseconds_t>(rest / 1000)};
}

/// A struct v4l2_buffer with its planes, which in the multi-planar API lie in the caller's memory.
class BufferArgument {
 public:
  BufferArgument(Call& call, v4l2_buffer& buffer) : call_(call), buffer_(buffer) {}

  Outcome read() {
    if (!multi_planar()) {
      planes_[0] = {.bytesused = buffer_.bytesused, .length = buffer_.length};
      planes_[0].m.userptr = buffer_.m.userptr;
    } else {
      if (buffer_.length > VIDEO_MAX_PLANES || !buffer_.m.planes) return wrong_planes;
      const std::span<std::uint8_t> given = bytes(buffer_.length);
      if (!call_.unlocked([&] { return call_.caller.read(address(), given); })) return unreachable;
    }
    return check();
  }

  /// Checks the argument against the queue, which may have changed while the mutex was released.
  Outcome check() {
    if (!call_.client.queue) return no_buffers;
    count_ = call_.client.format.frame.plane_count();
    return multi_planar() && buffer_.length < count_ ? wrong_planes : success;
  }

  BufferRequest request() const {
    return {buffer_.index, buffer_.memory, buffer_.field, std::span{planes_}.first(count_),
            copies_timestamps() && call_.side.role == Role::input ? metadata() : BufferMetadata{}};
  }

  void describe(const Buffer& buffer) {
    for (std::size_t i = 0; i < count_; ++i) {
      const Plane& plane = buffer.planes[i];
      planes_[i] = {.bytesused = plane.bytesused,
                    .length = plane.length + plane.padding,
                    .m = {.userptr = 0},
                    .data_offset = plane.data_offset};
      if (plane.mapping) {
        planes_[i].m.mem_offset = plane.mapping->offset();
      } else {
        planes_[i].m.userptr = static_cast<std::uint64_t>(plane.address);
      }
    }
    v4l2_plane* const callers_planes = buffer_.m.planes;
    std::memset(&buffer_, 0, sizeof buffer_);
    buffer_.index = buffer.index;
    buffer_.type = call_.side.type;
    buffer_.flags = flags(buffer);
    buffer_.field = buffer.field;
    buffer_.timestamp = to_timeval(buffer.metadata.time);
    buffer_.timecode = buffer.metadata.timecode;
    buffer_.sequence = buffer.sequence;
    buffer_.memory = call_.client.queue->memory();
    if (multi_planar()) {
      buffer_.m.planes = callers_planes;
      buffer_.length = count_;
    } else {
      buffer_.bytesused = planes_[0].bytesused;
      buffer_.length = planes_[0].length;
      buffer_.m.userptr = planes_[0].m.userptr;
    }
  }

  Outcome write() {
    if (!multi_planar()) return success;
    return call_.unlocked([&] { return call_.caller.write(address(), bytes(count_)); })
               ? success
               : unreachable;
  }

  Outcome reply(const Buffer& buffer) {
    describe(buffer);
    return write();
  }

 private:
  static constexpr Outcome wrong_planes{EINVAL, "the plane array is missing or of a wrong length"};
  static constexpr Outcome unreachable{EFAULT, "the plane array cannot be reached"};

  bool copies_timestamps() const { return call_.backend.copies_timestamps(); }

  BufferMetadata metadata() const {
    constexpr std::uint32_t copied =
        BufferMetadata::frame_types | V4L2_BUF_FLAG_TIMECODE | V4L2_BUF_FLAG_TSTAMP_SRC_MASK;
    return {to_nanoseconds(buffer_.timestamp), buffer_.flags & copied,
            buffer_.flags & V4L2_BUF_FLAG_TIMECODE ? buffer_.timecode : v4l2_timecode{}};
  }

  std::uint32_t flags(const Buffer& buffer) const {
    const std::uint32_t common =
        buffer.metadata.flags | (buffer.last ? V4L2_BUF_FLAG_LAST : 0) |
        (copies_timestamps() ? V4L2_BUF_FLAG_TIMESTAMP_COPY : V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC) |
        (buffer.planes[0].mapping ? V4L2_BUF_FLAG_MAPPED : 0);
    const std::uint32_t error = buffer.error ? V4L2_BUF_FLAG_ERROR : 0;
    switch (buffer.state) {
      case Buffer::State::prepared:
        return common | V4L2_BUF_FLAG_PREPARED;
      case Buffer::State::queued:
        return common | V4L2_BUF_FLAG_QUEUED;
      case Buffer::State::done:
        return common | error | V4L2_BUF_FLAG_DONE;
      case Buffer::State::dequeued:
        break;
    }
    return common | error;
  }

  bool multi_planar() const { return V4L2_TYPE_IS_MULTIPLANAR(call_.side.type); }
  Address address() const { return Address{reinterpret_cast<std::uintptr_t>(buffer_.m.planes)}; }
  std::span<std::uint8_t> bytes(std::size_t count) {
    return {reinterpret_cast<std::uint8_t*>(planes_.data()), count * sizeof(v4l2_plane)};
  }

  Call& call_;
  v4l2_buffer& buffer_;
  std::array<v4l2_plane, VIDEO_MAX_PLANES> planes_{};
  std::size_t count_ = 0;
};

/// Checks the kind of memory, and fills in the fields that REQBUFS and CREATE_BUFS share.
template <class Request>
Outcome begin_allocation(const Call& call, Request& request) {
  const OpenParameters& open_parameters = call.handle.open_parameters;
  request.capabilities =
      (open_parameters.mappable ? V4L2_BUF_CAP_SUPPORTS_MMAP | V4L2_BUF_CAP_SUPPORTS_ORPHANED_BUFS
                                : 0) |
      (open_parameters.userptr ? V4L2_BUF_CAP_SUPPORTS_USERPTR : 0);
  // The fields that follow have different names in each kernel's headers.
  constexpr std::size_t rest = offsetof(Request, capabilities) + sizeof request.capabilities;
  std::memset(reinterpret_cast<std::byte*>(&request) + rest, 0, sizeof request - rest);
  if (request.memory == V4L2_MEMORY_MMAP && open_parameters.mappable) return success;
  if (request.memory == V4L2_MEMORY_USERPTR && open_parameters.userptr) return success;
  return {EINVAL, "not a kind of memory that this node has"};
}

/// Frees the orphaned buffers that the caller no longer maps.
Outcome collect_orphans(Call& call) {
  if (MappableMemory* memory = call.handle.open_parameters.mappable) {
    call.unlocked([&] { memory->collect(call.caller); });
  }
  return may_own(call);
}

/// Adds up to `count` buffers, and sets `count` to the number that were added.
Outcome allocate(Call& call, std::uint32_t memory, const PlaneSizes& sizes, std::uint32_t& count) {
  Client& client = call.client;
  std::unique_ptr<Queue> fresh;
  if (!client.queue) {
    const QueueSetup setup{.direction = call.side.role,
                           .memory = static_cast<v4l2_memory>(memory),
                           .format = client.format,
                           .budget = *client.budget,
                           .limits = call.device.settings.limits,
                           .mappable = call.handle.open_parameters.mappable};
    if (const Outcome made = call.backend.make_queue(setup, fresh); made.failed()) return made;
  }
  Queue& queue = fresh ? *fresh : *client.queue;
  const std::uint32_t before = queue.size();
  queue.add(count, sizes);
  count = queue.size() - before;
  if (count == 0) return too_little_memory;
  if (fresh) {
    client.queue = std::move(fresh);
    client.owner = &call.handle;
  }
  return success;
}

}  // namespace

Outcome may_own(const Call& call) {
  if (!call.client.owner) return success;
  if (call.client.owner != &call.handle) return {EBUSY, "another handle owns the queue"};
  return call.client.queue ? success : Outcome{EBUSY, "read() or write() is in use"};
}

Outcome request_buffers(Call& call, v4l2_requestbuffers& request) {
  if (const Outcome begun = begin_allocation(call, request); begun.failed()) return begun;
  Client& client = call.client;
  if (client.queue && client.queue->streaming()) return {EBUSY, "the stream is on"};
  client.release();
  if (const Outcome collected = collect_orphans(call); collected.failed()) return collected;
  if (request.count == 0) return success;
  request.count = std::max<std::uint32_t>(request.count, client.format.frame.buffers_per_frame());
  return allocate(call, request.memory, client.format.sizes, request.count);
}

Outcome create_buffers(Call& call, v4l2_create_buffers& request) {
  if (const Outcome begun = begin_allocation(call, request); begun.failed()) return begun;
  if (const Outcome collected = collect_orphans(call); collected.failed()) return collected;
  const Client& client = call.client;
  request.index = client.queue ? client.queue->size() : 0;
  if (request.count == 0) return success;
  if (client.queue && client.queue->memory() != request.memory) {
    return {EINVAL, "not the queue's kind of memory"};
  }
  if (request.index >= call.device.settings.limits.buffers) {
    return {ENOBUFS, "--max-buffers is reached"};
  }
  const FormatRequest format = decode(request.format);
  if (format.plane_count != client.format.frame.plane_count()) {
    return {EINVAL, "not the format's number of planes"};
  }
  for (std::size_t plane = 0; plane < format.plane_count; ++plane) {
    if (format.sizes[plane] < client.format.sizes[plane]) {
      return {EINVAL, "sizeimage is too small for the format"};
    }
  }
  return allocate(call, request.memory, format.sizes, request.count);
}

Outcome query_buffer(Call& call, v4l2_buffer& argument) {
  BufferArgument buffer_argument{call, argument};
  if (const Outcome read = buffer_argument.read(); read.failed()) return read;
  Queue& queue = *call.client.queue;
  if (argument.index >= queue.size()) return {EINVAL, "no such buffer"};
  queue.advance();
  return buffer_argument.reply(queue[argument.index]);
}

Outcome prepare_buffer(Call& call, v4l2_buffer& argument) {
  BufferArgument buffer_argument{call, argument};
  if (const Outcome read = buffer_argument.read(); read.failed()) return read;
  Queue& queue = *call.client.queue;
  const Outcome prepared = queue.prepare(call, buffer_argument.request());
  return prepared.failed() ? prepared : buffer_argument.reply(queue[argument.index]);
}

Outcome queue_buffer(Call& call, v4l2_buffer& argument) {
  if (argument.flags & V4L2_BUF_FLAG_REQUEST_FD) return {EBADR, "requests are not supported"};
  BufferArgument buffer_argument{call, argument};
  if (const Outcome read = buffer_argument.read(); read.failed()) return read;
  Queue& queue = *call.client.queue;
  if (call.handle.like_v4l2loopback()) {
    // v4l2loopback takes a buffer again without a DQBUF in between.
    while (argument.index < queue.size() && queue[argument.index].state == Buffer::State::done) {
      const Buffer* oldest = nullptr;
      if (const Outcome taken = queue.dequeue(call, oldest); taken.failed()) return taken;
    }
  }
  if (const Outcome queued = queue.enqueue(call, buffer_argument.request()); queued.failed()) {
    return queued;
  }
  // The reply says QUEUED even if the buffer is done at once.
  buffer_argument.describe(queue[argument.index]);
  queue.advance();
  if (queue.has_done()) call.handle.wake();
  return buffer_argument.write();
}

Outcome dequeue_buffer(Call& call, v4l2_buffer& argument) {
  BufferArgument buffer_argument{call, argument};
  if (const Outcome read = buffer_argument.read(); read.failed()) return read;
  Client& client = call.client;
  const auto streaming = [&] {
    return client.owner == &call.handle && client.queue && client.queue->streaming();
  };
  const auto advance_and_check = [&] {
    if (!streaming()) return true;
    client.queue->advance();
    return client.queue->has_done() || client.queue->ended();
  };
  // v4l2loopback never makes a producer wait: it hands out even buffers that were not queued.
  if (call.handle.like_v4l2loopback() && streaming() && client.queue->empty())
    return buffer_argument.reply(client.queue->next_in_turn());
  constexpr Outcome none_done{EAGAIN, "no buffer is done"};
  Outcome waited = call.block(advance_and_check, none_done);
  if (waited.error == EAGAIN && client.queue->is_replacing_frames()) {
    waited =
        call.block([&] { return advance_and_check() || !client.queue->is_replacing_frames(); });
  }
  if (waited.failed()) return waited;
  if (!streaming()) return {EINVAL, "the stream is off"};
  if (client.queue->ended()) return call.backend.end_of_stream();
  if (!client.queue->has_done()) return none_done;
  if (const Outcome checked = buffer_argument.check(); checked.failed()) return checked;
  const Buffer* buffer = nullptr;
  const Outcome dequeued = client.queue->dequeue(call, buffer);
  return dequeued.failed() ? dequeued : buffer_argument.reply(*buffer);
}

Outcome stream_on(Call& call, StreamType& /*type*/) {
  if (!call.client.queue) return no_buffers;
  const Outcome started = call.client.queue->start();
  if (!started.failed()) call.client.streamed = true;
  call.handle.wake();
  return started;
}

Outcome stream_off(Call& call, StreamType& /*type*/) {
  if (call.client.queue) call.client.queue->stop(call);
  call.handle.wake();
  return success;
}

}  // namespace cscam::v4l2
