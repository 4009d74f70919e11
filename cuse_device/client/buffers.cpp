#include "client/buffers.hpp"

#include <sys/mman.h>

#include <algorithm>

namespace cscam::client {

Buffer::Buffer(const Device& device, std::uint32_t index)
    : buffer_{.index = index, .type = device.type(), .memory = V4L2_MEMORY_MMAP},
      multiplanar_(device.multiplanar()) {
  if (multiplanar_) {
    buffer_.m.planes = &plane_;
    buffer_.length = 1;
  }
}

std::span<const std::uint8_t> Buffer::payload(std::span<const std::uint8_t> memory) const {
  const std::size_t used = multiplanar_ ? plane_.bytesused : buffer_.bytesused;
  memory = memory.first(std::min(used, memory.size()));
  return memory.subspan(std::min<std::size_t>(plane_.data_offset, memory.size()));
}

MappedBuffers::MappedBuffers(const Device& device, std::uint32_t count) : device_(device) {
  v4l2_requestbuffers request{count, device.type(), V4L2_MEMORY_MMAP};
  device.call(VIDIOC_REQBUFS, &request, "get buffers");
  const int rights = PROT_READ | (V4L2_TYPE_IS_OUTPUT(device.type()) ? PROT_WRITE : 0);
  for (std::uint32_t index = 0; index < request.count; ++index) {
    Buffer buffer{device, index};
    device.call(VIDIOC_QUERYBUF, buffer.get(), "query a buffer");
    void* const memory =
        mmap(nullptr, buffer.length(), rights, MAP_SHARED, device.descriptor(), buffer.offset());
    if (memory == MAP_FAILED) throw_errno("cannot map " + device.path());
    mappings_.emplace_back(static_cast<std::uint8_t*>(memory), Unmap{buffer.length()});
  }
}

std::span<std::uint8_t> MappedBuffers::at(std::uint32_t index) const {
  const auto& mapping = mappings_.at(index);
  return {mapping.get(), mapping.get_deleter().length};
}

void MappedBuffers::queue(std::uint32_t index) const {
  device_.call(VIDIOC_QBUF, Buffer{device_, index}.get(), "queue a buffer");
}

void MappedBuffers::start() const {
  v4l2_buf_type type = device_.type();
  device_.call(VIDIOC_STREAMON, &type, "start streaming");
}

void MappedBuffers::Unmap::operator()(std::uint8_t* memory) const {
  munmap(memory, length);
}

}  // namespace cscam::client
