#include "v4l2/queue/output_queue.hpp"

#include <algorithm>
#include <utility>

#include "system/pages.hpp"

namespace cscam::v4l2 {

bool OutputQueue::dequeues_at_once() const {
  return memory() == V4L2_MEMORY_MMAP && has_done() &&
         !oldest_done().planes[0].mapping->pages_in_use();
}

Outcome OutputQueue::buf_prepare(Buffer& buffer, const BufferRequest& request) {
  if (alternate() && request.field != V4L2_FIELD_TOP && request.field != V4L2_FIELD_BOTTOM) {
    return {EINVAL, "with ALTERNATE a buffer's field is TOP or BOTTOM"};
  }
  buffer.field = alternate() ? static_cast<v4l2_field>(request.field)
                             : static_cast<v4l2_field>(format().frame.field());
  for (std::size_t i = 0; i < request.planes.size(); ++i) {
    const v4l2_plane& given = request.planes[i];
    Plane& plane = buffer.planes[i];
    const std::uint32_t used = given.bytesused != 0 ? given.bytesused : plane.length;
    // GStreamer rounds up to the pages that it mapped.
    if (used > plane.length && (!plane.mapping || used != round_up_to_pages(plane.length))) {
      return {EINVAL, "bytesused is beyond the buffer's length"};
    }
    const std::uint32_t end = std::min(used, plane.length);
    if (given.data_offset >= end) return {EINVAL, "data_offset is beyond bytesused"};
    if (!compressed() && end - given.data_offset < format().sizes[i]) {
      allocator().warn_of_wrong_format();
      return {EINVAL, "bytesused is less than a whole frame"};
    }
    plane.bytesused = end;
    plane.data_offset = given.data_offset;
  }
  return success;
}

Outcome OutputQueue::buf_queue(LockedCall& call, Buffer& buffer) {
  if (copies_due_ > 0) {
    --copies_due_;
  } else if (std::shared_ptr<Pages> pages = shared_pages(buffer)) {
    zero_copy_ = true;
    buffer.frame = std::make_shared<camera::Frame>(format().frame, std::move(pages),
                                                   format().frame.frame_bytes());
    return success;
  }
  return copy_from(call, buffer);
}

Outcome OutputQueue::copy_from(LockedCall& call, Buffer& buffer) {
  const std::size_t field_index = alternate() && buffer.field == V4L2_FIELD_BOTTOM;
  const bool completes = !alternate() || (first_field_ && first_field_index_ != field_index);
  const Plane& first = buffer.planes[0];
  const std::size_t payload = first.bytesused - first.data_offset;
  if (compressed() && payload > first.min_length) return {EINVAL, "bytesused exceeds sizeimage"};
  std::shared_ptr<camera::Frame> frame =
      first_field_ ? std::move(first_field_) : allocator().acquire(first.min_length);
  const std::span<std::uint8_t> bytes =
      compressed() ? frame->memory().first(payload) : frame->memory();
  const auto planes = pixel::view_of(format().frame, bytes).planes[field_index];
  const std::size_t count = format().frame.plane_count();
  const bool copied = call.unlocked([&] {
    bool good = is_reachable(buffer, call.caller);
    for (std::size_t i = 0; good && i < count; ++i) {
      const Plane& plane = buffer.planes[i];
      const Address start{static_cast<std::uint64_t>(plane.address) + plane.data_offset};
      good = plane.mapping ? plane.mapping->fetch(plane.data_offset, planes[i])
                           : call.caller.read(start, planes[i]);
    }
    return good;
  });
  if (!copied) return buffer_is_gone;

  if (!completes) {
    first_field_ = std::move(frame);
    first_field_index_ = field_index;
  } else if (compressed() && !allocator().accept_compressed(*frame, payload)) {
    buffer.error = true;
  } else {
    buffer.frame = std::move(frame);
  }
  return success;
}

// Giving a buffer back while a reader still uses its frame costs several copies. So when that
// happens, the next frames are copied at QBUF, which costs one.
Outcome OutputQueue::buf_finish(LockedCall& call, Buffer& buffer) {
  constexpr std::size_t frames_to_copy = 60;
  Mapping* const mapping = buffer.planes[0].mapping.get();
  if (mapping && call.unlocked([&] { return mapping->reclaim(); }))
    copy_next_frames(frames_to_copy);
  return success;
}

}  // namespace cscam::v4l2
