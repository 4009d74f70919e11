#include "v4l2/inlet.hpp"

#include <new>
#include <utility>

#include "cscam/pixel/jpeg.hpp"
#include "system/log.hpp"
#include "v4l2/device.hpp"

namespace cscam::v4l2 {

std::unique_ptr<Inlet> Inlet::connect(Device& device, Client& client) {
  auto producer = device.camera.connect(client.process, client.format.frame, client.interval);
  if (!producer) return nullptr;
  client.presence = producer->presence();
  return std::make_unique<Inlet>(device, client, std::move(producer));
}

Inlet::Inlet(Device& device, const Client& client, std::unique_ptr<camera::Producer> producer)
    : device_(device),
      client_(client),
      format_(client.format.frame),
      producer_(std::move(producer)) {
  device_.set_source(format_);
}

Inlet::~Inlet() {
  device_.source.format.reset();
}

std::shared_ptr<camera::Frame> Inlet::acquire(std::size_t capacity) {
  auto frame =
      pool_.acquire(format_, format_.pixel_format().compressed ? capacity : format_.frame_bytes());
  if (!frame) throw std::bad_alloc();
  return frame;
}

bool Inlet::accept_compressed(camera::Frame& frame, std::size_t used) {
  const pixel::Size limit = device_.settings.limits.size;
  const std::optional<pixel::Size> size = pixel::jpeg_size(frame.memory().first(used));
  if (!size || size->width > limit.width || size->height > limit.height) {
    log::debug("dropped a frame: {}", size ? "it claims more than --max-size" : "it is no JPEG");
    producer_->count_corrupt();
    return false;
  }
  frame.describe({format_.pixel_format(), *size, format_.colorimetry()}, used);
  return true;
}

void Inlet::warn_of_misfit() {
  if (!client_.overruled || std::exchange(warned_, true)) return;
  const FormatRequest& asked = *client_.requested_format;
  if (asked.fourcc != format_.pixel_format().fourcc) {
    log::warning(
        "{} writes {} frames, which this camera does not take: send raw or MJPEG ones (ffmpeg: "
        "-c:v rawvideo -pix_fmt yuv420p), or pipe the stream into `cscam feed -`",
        client_.process.name, pixel::to_string(asked.fourcc));
  } else {
    log::warning("{} writes frames of {}x{}, which its format cannot have: scale them to {}x{}",
                 client_.process.name, asked.size.width, asked.size.height, format_.size().width,
                 format_.size().height);
  }
}

void Inlet::publish(camera::FrameRef frame) {
  if (client_.format.paired && !fields_) {
    fields_ = std::move(frame);
    return;
  }
  device_.set_source(frame->format());
  camera::Picture picture{.frame = std::move(frame), .content = client_.format.content};
  if (fields_) picture.deinterlaced = std::exchange(picture.frame, std::move(fields_));
  producer_->publish(std::move(picture));
}

}  // namespace cscam::v4l2
