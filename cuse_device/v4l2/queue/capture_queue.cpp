#include "v4l2/queue/capture_queue.hpp"

#include <utility>

namespace cscam::v4l2 {
namespace {

pixel::ConstFrameView view(const camera::Frame& frame) {
  return pixel::view_of(frame.format(), frame.bytes());
}

}  // namespace

bool CaptureQueue::dequeues_at_once() const {
  if (!has_done() || !oldest_done().frame) return false;
  const std::shared_ptr<Pages> own = shared_pages(oldest_done());
  return own && own->bytes().data() == oldest_done().frame->bytes().data();
}

void CaptureQueue::fill(Buffer& buffer, camera::FrameRef frame, std::size_t field_index) const {
  const auto planes = view(*frame).planes[field_index];
  // A compressed frame can be larger than the sizeimage that the client chose. A decoder's frames
  // can outgrow its buffers when the stream changes size.
  for (std::size_t i = 0; i < format().frame.plane_count(); ++i)
    buffer.error |= planes[i].size() > buffer.planes[i].length;
  if (buffer.error) return;
  for (std::size_t i = 0; i < planes.size(); ++i) buffer.planes[i].bytesused = planes[i].size();
  buffer.frame = std::move(frame);
}

Outcome CaptureQueue::buf_prepare(Buffer& buffer, const BufferRequest& /*request*/) {
  for (Plane& plane : buffer.planes) plane.bytesused = 0;
  return success;
}

Outcome CaptureQueue::buf_queue(LockedCall& /*call*/, Buffer& buffer) {
  for (Plane& plane : buffer.planes) {
    if (plane.mapping) plane.mapping->drop_frame();
  }
  return success;
}

Outcome CaptureQueue::buf_finish(LockedCall& call, Buffer& buffer) {
  const camera::FrameRef frame = std::move(buffer.frame);
  if (!frame) return success;
  const bool second = format().frame.buffers_per_frame() == 2 && buffer.field == V4L2_FIELD_BOTTOM;
  const auto planes = view(*frame).planes[second];
  const std::size_t count = format().frame.plane_count();
  const bool copied = call.unlocked([&] {
    bool good = is_reachable(buffer, call.caller);
    for (std::size_t i = 0; good && i < count; ++i) {
      const Plane& plane = buffer.planes[i];
      good = plane.mapping ? plane.mapping->store_frame(frame, planes[i])
                           : call.caller.write(plane.address, planes[i]);
    }
    return good;
  });
  if (copied) return success;
  if (memory() == V4L2_MEMORY_USERPTR) {
    buffer.address_space.reset();
    return buffer_is_gone;
  }
  buffer.error = true;
  return success;
}

}  // namespace cscam::v4l2
