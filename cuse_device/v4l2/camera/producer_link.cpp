#include "v4l2/camera/producer_link.hpp"

#include <utility>

#include "system/log.hpp"
#include "v4l2/core/device.hpp"

namespace cscam::v4l2 {

std::unique_ptr<ProducerLink> ProducerLink::connect(Device& device, Client& client) {
  auto producer =
      device.camera.connect(client.process, client.format.frame, client.interval, client.slot);
  if (!producer) return nullptr;
  client.connection_token = producer->connection_token();
  return std::make_unique<ProducerLink>(device, client, std::move(producer));
}

ProducerLink::ProducerLink(Device& device, Client& client,
                           std::unique_ptr<camera::Producer> producer)
    : FrameSink(client.format.frame, device.settings.limits.size),
      device_(device),
      client_(client),
      producer_(std::move(producer)) {
  client_.sink = this;
  if (producer_->is_current()) device_.set_source(format_);
}

ProducerLink::~ProducerLink() {
  if (client_.sink == this) client_.sink = nullptr;
  // A shown picture outlasts its producer.
  if (!device_.camera.shown()) device_.context.source.format.reset();
}

bool ProducerLink::accept_compressed(camera::Frame& frame, std::size_t used) {
  const bool accepted = FrameAllocator::accept_compressed(frame, used);
  if (!accepted) producer_->count_corrupt();
  return accepted;
}

void ProducerLink::warn_of_wrong_format() {
  if (!client_.format_was_adjusted || std::exchange(warned_, true)) return;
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

void ProducerLink::warn(std::string_view predicate) {
  log::warning("{} {}", client_.process.name, predicate);
}

void ProducerLink::publish(camera::FrameRef frame) {
  if (client_.format.paired && !interlaced_) {
    interlaced_ = std::move(frame);
    return;
  }
  device_.mutex.assume_held();
  const videodev::Content& content = client_.format.content;
  camera::Picture picture{.frame = std::move(frame),
                          .content = static_cast<const pixel::Content&>(content),
                          .presentation = videodev::presentation_for(
                              content.options, device_.settings.presentation, content.hints)};
  if (interlaced_) picture.deinterlaced = std::exchange(picture.frame, std::move(interlaced_));
  publish(std::move(picture));
}

bool ProducerLink::repeat() {
  camera::Picture picture = producer_->last_picture();
  if (!picture.frame) return false;
  publish(std::move(picture));
  return true;
}

void ProducerLink::publish(camera::Picture picture) {
  device_.mutex.assume_held();
  const pixel::FrameFormat format = picture.frame->format();
  if (producer_->publish(std::move(picture))) device_.set_source(format);
}

}  // namespace cscam::v4l2
