#include "v4l2/queue/queue.hpp"

#include <algorithm>
#include <utility>

#include "system/pages.hpp"

namespace cscam::v4l2 {
namespace {

void clear_result(Buffer& buffer) {
  buffer.sequence = 0;
  buffer.metadata = {};
  buffer.error = buffer.last = buffer.ends_queue = false;
  buffer.frame.reset();
}

}  // namespace

bool is_reachable(const Buffer& buffer, Caller& caller) {
  return !buffer.address_space || caller.address_space() == buffer.address_space;
}

Queue::Queue(const QueueSetup& setup) : setup_(setup) {
  order_.reserve(Limits::most_buffers);
}

// FFmpeg's vector code reads up to AV_INPUT_BUFFER_PADDING_SIZE bytes beyond a frame, and ffmpeg
// passes it our buffers as they are. The rest of the last page is usually enough for that.
std::uint32_t Queue::padding_after(std::uint32_t size) const {
  constexpr std::uint32_t most_overread = 64;
  if (setup_.direction != Role::capture || memory() != V4L2_MEMORY_MMAP) return 0;
  // Apps that know only webcams take a YUYV buffer's length for the frame's. FFmpeg reads that
  // format in whole vectors, so at a webcam's widths it stays within the frame.
  const pixel::FrameFormat& frame = format().frame;
  if (frame.pixel_format().fourcc == pixel::fourcc("YUYV") && frame.size().width % 32 == 0)
    return 0;
  return round_up_to_pages(size) - size < most_overread ? most_overread : 0;
}

void Queue::add(std::uint32_t count, const PlaneSizes& sizes) {
  const std::size_t plane_count = format().frame.plane_count();
  std::uint64_t bytes = 0;
  for (std::size_t plane = 0; plane < plane_count; ++plane)
    bytes += round_up_to_pages(sizes[plane]);
  // A compressed frame is made at its worst-case size, whatever the buffer's.
  bytes = std::max<std::uint64_t>(bytes, format().frame.buffer_bytes());

  for (; count > 0 && size() < setup_.limits.buffers; --count) {
    Buffer buffer{.index = size(), .charge = setup_.budget.charge(bytes), .charged_bytes = bytes};
    if (!buffer.charge) return;
    for (std::size_t index = 0; index < plane_count; ++index) {
      Plane& plane = buffer.planes[index];
      plane.min_length = plane.length = sizes[index];
      plane.padding = padding_after(plane.length);
      if (memory() != V4L2_MEMORY_MMAP) continue;
      plane.mapping =
          setup_.mappable->allocate(std::size_t{plane.length} + plane.padding, buffer.charge);
      if (!plane.mapping) return;
    }
    buffers_.push_back(std::move(buffer));
  }
}

bool Queue::charge_for_frames_of(std::uint64_t bytes) {
  for (Buffer& buffer : buffers_) {
    if (bytes <= buffer.charged_bytes + buffer.growth_bytes) continue;
    ChargeRef charge = setup_.budget.charge(bytes - buffer.charged_bytes);
    if (!charge) return false;
    buffer.growth_charge = std::move(charge);
    buffer.growth_bytes = bytes - buffer.charged_bytes;
  }
  return true;
}

void Queue::reopen() {
  ended_ = false;
  for (Buffer& buffer : buffers_) buffer.ends_queue = false;
}

Outcome Queue::prepare(LockedCall& call, const BufferRequest& request) {
  if (request.index >= size()) return {EINVAL, "no such buffer"};
  if (request.memory != memory()) return {EINVAL, "not the queue's kind of memory"};
  Buffer& buffer = buffers_[request.index];
  if (buffer.state != Buffer::State::dequeued) return {EINVAL, "the buffer is not dequeued"};
  if (memory() == V4L2_MEMORY_USERPTR) {
    if (const Outcome checked = check_user_memory(call, buffer, request); checked.failed()) {
      return checked;
    }
  }
  if (const Outcome accepted = buf_prepare(buffer, request); accepted.failed()) return accepted;
  clear_result(buffer);
  buffer.state = Buffer::State::prepared;
  return success;
}

Outcome Queue::check_user_memory(LockedCall& call, Buffer& buffer,
                                 const BufferRequest& request) const {
  const std::optional<AddressSpace> address_space =
      call.unlocked([&] { return call.caller.address_space(); });
  if (!address_space) return {EFAULT, "the caller's memory cannot be reached"};
  const bool same_address_space =
      std::exchange(buffer.address_space, std::nullopt) == address_space;
  for (std::size_t index = 0; index < request.planes.size(); ++index) {
    Plane& plane = buffer.planes[index];
    const Address address{request.planes[index].m.userptr};
    const std::uint32_t length = request.planes[index].length;
    if (length < plane.min_length) return {EINVAL, "the buffer is smaller than sizeimage"};
    // As in the kernel, memory that the buffer had before is not looked at again.
    if (same_address_space && address == plane.address && length == plane.length) continue;
    const bool writable = setup_.direction == Role::capture;
    if (!call.unlocked([&] { return call.caller.has_memory(address, length, writable); })) {
      return {EFAULT, "the buffer is not all mapped, or is read-only"};
    }
    plane.address = address;
    plane.length = length;
  }
  buffer.address_space = address_space;
  return success;
}

Outcome Queue::enqueue(LockedCall& call, const BufferRequest& request) {
  const bool prepared = request.index < size() && request.memory == memory() &&
                        buffers_[request.index].state == Buffer::State::prepared;
  if (!prepared) {
    if (const Outcome outcome = prepare(call, request); outcome.failed()) return outcome;
  }
  Buffer& buffer = buffers_[request.index];
  buffer.state = Buffer::State::dequeued;
  if (const Outcome taken = buf_queue(call, buffer); taken.failed()) return taken;
  buffer.metadata = request.metadata;
  buffer.state = Buffer::State::queued;
  order_.push_back(buffer.index);
  return success;
}

Outcome Queue::dequeue(LockedCall& call, const Buffer*& buffer) {
  Buffer& done = buffers_[order_.front()];
  order_.erase(order_.begin());
  --done_;
  done.state = Buffer::State::dequeued;
  ended_ = done.ends_queue;
  oldest_done_reserved_ = false;
  buffer = &done;
  return buf_finish(call, done);
}

Outcome Queue::start() {
  if (streaming_) return success;
  if (const Outcome started = start_streaming(); started.failed()) return started;
  streaming_ = true;
  advance();
  return success;
}

void Queue::stop(LockedCall& call) {
  stop_streaming();
  streaming_ = false;
  order_.clear();
  done_ = 0;
  oldest_done_reserved_ = false;
  for (Buffer& buffer : buffers_) {
    buffer.state = Buffer::State::dequeued;
    clear_result(buffer);
  }
  call.unlocked([this] {
    for (const Buffer& buffer : buffers_) {
      if (buffer.planes[0].mapping) buffer.planes[0].mapping->reclaim();
    }
  });
}

Buffer* Queue::next_queued(std::size_t later) {
  return later < queued_count() ? &buffers_[order_[done_ + later]] : nullptr;
}

std::shared_ptr<Pages> Queue::shared_pages(const Buffer& buffer) const {
  const pixel::FrameFormat& frame = format().frame;
  const Plane& plane = buffer.planes[0];
  // Compressed data is never parsed or made where a client could change it.
  const bool suits = plane.mapping && plane.data_offset == 0 && frame.plane_count() == 1 &&
                     frame.buffers_per_frame() == 1 && plane.length >= frame.frame_bytes() &&
                     !frame.pixel_format().compressed;
  return suits ? plane.mapping->share_pages() : nullptr;
}

bool Queue::requeue_oldest_done() {
  if (oldest_done_reserved_) return false;
  Buffer& buffer = buffers_[order_.front()];
  clear_result(buffer);
  buffer.state = Buffer::State::queued;
  std::rotate(order_.begin(), order_.begin() + 1, order_.end());
  --done_;
  return true;
}

void Queue::buffer_done(Buffer& buffer) {
  buffer.state = Buffer::State::done;
  ++done_;
}

}  // namespace cscam::v4l2
