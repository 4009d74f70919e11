#include "v4l2/queue/output_queue.hpp"

#include <algorithm>
#include <utility>

#include "system/pages.hpp"
#include "v4l2/core/call.hpp"

namespace cscam::v4l2 {

bool OutputQueue::dequeues_at_once() {
  return memory() == V4L2_MEMORY_MMAP && has_done() && !oldest().planes[0].mapping->is_lent();
}

Outcome OutputQueue::accept(Buffer& buffer, const BufferRequest& request) {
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
    if (used > plane.length && (!plane.mapping || used != whole_pages(plane.length))) {
      return {EINVAL, "bytesused is beyond the buffer's length"};
    }
    const std::uint32_t end = std::min(used, plane.length);
    if (given.data_offset >= end) return {EINVAL, "data_offset is beyond bytesused"};
    if (!compressed() && end - given.data_offset < format().sizes[i]) {
      intake().warn_of_misfit();
      return {EINVAL, "bytesused is less than a whole frame"};
    }
    plane.bytesused = end;
    plane.data_offset = given.data_offset;
  }
  return success;
}

Outcome OutputQueue::buf_queue(Call& call, Buffer& buffer) {
  if (copies_due_ > 0) {
    --copies_due_;
  } else if (std::shared_ptr<Pages> pages = lend(buffer)) {
    lending_ = true;
    buffer.frame = std::make_shared<camera::Frame>(format().frame, std::move(pages),
                                                   format().frame.frame_bytes());
    return success;
  }
  return copy_from(call, buffer);
}

Outcome OutputQueue::copy_from(Call& call, Buffer& buffer) {
  const std::size_t half = alternate() && buffer.field == V4L2_FIELD_BOTTOM;
  const bool completes = !alternate() || (first_field_ && first_half_ != half);
  const Plane& first = buffer.planes[0];
  const std::size_t payload = first.bytesused - first.data_offset;
  if (compressed() && payload > first.least_length) return {EINVAL, "bytesused exceeds sizeimage"};
  std::shared_ptr<camera::Frame> frame =
      first_field_ ? std::move(first_field_) : intake().acquire(first.least_length);
  const std::span<std::uint8_t> bytes =
      compressed() ? frame->memory().first(payload) : frame->memory();
  const auto planes = pixel::view_of(format().frame, bytes).planes[half];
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
    first_half_ = half;
  } else if (compressed() && !intake().accept_compressed(*frame, payload)) {
    buffer.error = true;
  } else {
    buffer.frame = std::move(frame);
  }
  return success;
}

// Taking back a frame that is still in use costs several copies. So if a reader hangs on to
// frames, the next ones are copied.
Outcome OutputQueue::buf_finish(Call& call, Buffer& buffer) {
  constexpr std::size_t a_while = 60;
  Mapping* const mapping = buffer.planes[0].mapping.get();
  if (mapping && call.unlocked([&] { return mapping->reclaim(); })) stop_lending(a_while);
  return success;
}

}  // namespace cscam::v4l2
