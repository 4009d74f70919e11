#include "bridge/pipewire/stream.hpp"

#include <fcntl.h>
#include <spa/param/video/format-utils.h>
#include <sys/mman.h>
#include <unistd.h>

#include <array>
#include <cmath>
#include <utility>

#include "system/bytes.hpp"

namespace cscam::bridge::pipewire {
namespace {

/// Builds parameters, which stay valid for as long as it exists.
class Parameters {
 public:
  Parameters() { spa_pod_builder_init(&builder_, memory_.data(), memory_.size()); }
  Parameters(const Parameters&) = delete;
  Parameters& operator=(const Parameters&) = delete;

  const spa_pod* format(pixel::Size size, camera::Interval interval) {
    spa_video_info_raw video{};
    video.format = SPA_VIDEO_FORMAT_RGBA;
    video.size = {size.width, size.height};
    // Browsers ask for a whole number, so they cannot link to a node that offers 30000/1001.
    video.framerate = {static_cast<std::uint32_t>(std::lround(1 / interval.seconds())), 1};
    return spa_format_video_raw_build(&builder_, SPA_PARAM_EnumFormat, &video);
  }

  const spa_pod* buffers(const pixel::FrameFormat& format) {
    constexpr int usual_count = 4;
    constexpr int least_count = 2;
    constexpr int most_count = 16;
    return object(SPA_TYPE_OBJECT_ParamBuffers, SPA_PARAM_Buffers, SPA_PARAM_BUFFERS_buffers,
                  SPA_POD_CHOICE_RANGE_Int(usual_count, least_count, most_count),
                  SPA_PARAM_BUFFERS_blocks, SPA_POD_Int(1), SPA_PARAM_BUFFERS_size,
                  SPA_POD_Int(static_cast<int>(format.frame_bytes())), SPA_PARAM_BUFFERS_stride,
                  SPA_POD_Int(static_cast<int>(format.strides()[0])), SPA_PARAM_BUFFERS_dataType,
                  SPA_POD_CHOICE_FLAGS_Int(1 << SPA_DATA_MemFd));
  }

  /// Asks for room for each frame's timestamp and sequence number.
  const spa_pod* header() {
    return object(SPA_TYPE_OBJECT_ParamMeta, SPA_PARAM_Meta, SPA_PARAM_META_type,
                  SPA_POD_Id(SPA_META_Header), SPA_PARAM_META_size,
                  SPA_POD_Int(static_cast<int>(sizeof(spa_meta_header))));
  }

 private:
  const spa_pod* object(std::uint32_t type, std::uint32_t id, auto... properties) {
    spa_pod_frame frame{};
    spa_pod_builder_push_object(&builder_, &frame, type, id);
    spa_pod_builder_add(&builder_, properties..., 0);
    return static_cast<const spa_pod*>(spa_pod_builder_pop(&builder_, &frame));
  }

  alignas(std::uint64_t) std::array<std::uint8_t, 1024> memory_{};
  spa_pod_builder builder_{};
};

/// RGBA, because consumers disagree about the matrix of Y'CbCr, whatever the format says.
pixel::FrameFormat rgba_format(pixel::Size size) {
  const pixel::PixelFormat& rgba = *pixel::find_format(pixel::fourcc("AB24"));
  return {rgba, size, pixel::resolve_webcam({}, rgba, {})};
}

pw_properties* node_properties(const PipeWireCaps& caps) {
  // The portal shows an app only the nodes that have this class and this role.
  return pw_properties_new(PW_KEY_MEDIA_CLASS, "Video/Source", PW_KEY_MEDIA_ROLE, "Camera",
                           PW_KEY_MEDIA_TYPE, "Video", PW_KEY_NODE_NAME, caps.name.c_str(),
                           PW_KEY_NODE_DESCRIPTION, caps.description.c_str(), PW_KEY_NODE_NICK,
                           caps.description.c_str(), nullptr);
}

}  // namespace

Stream::Stream(Connection& connection, camera::Camera& camera, const PipeWireCaps& caps,
               std::function<void()> on_delivery)
    : camera_(camera),
      reader_options_{.process = {getpid(), "pipewire"},
                      .format = rgba_format(caps.size),
                      .interval = caps.interval,
                      .constant_rate = caps.constant_rate,
                      .on_delivery = std::move(on_delivery)},
      stream_(pw_stream_new(connection.core(), caps.description.c_str(), node_properties(caps))) {
  if (!stream_) throw_errno("cannot make a stream");
  static constexpr pw_stream_events events{.version = PW_VERSION_STREAM_EVENTS,
                                           .state_changed = on_state_changed,
                                           .param_changed = on_param_changed,
                                           .add_buffer = on_add_buffer,
                                           .remove_buffer = on_remove_buffer};
  pw_stream_add_listener(stream_.get(), &listener_, &events, this);
  Parameters parameters;
  const spa_pod* format = parameters.format(caps.size, caps.interval);
  // NOLINTNEXTLINE(clang-analyzer-optin.core.EnumCastOutOfRange): the values are bits.
  const auto flags =
      static_cast<pw_stream_flags>(PW_STREAM_FLAG_DRIVER | PW_STREAM_FLAG_ALLOC_BUFFERS);
  const int result =
      pw_stream_connect(stream_.get(), PW_DIRECTION_OUTPUT, PW_ID_ANY, flags, &format, 1);
  if (result < 0) throw_errno("cannot make a node", -result);
}

// The stream goes first, since it calls the listeners as it is destroyed.
Stream::~Stream() {
  stream_.reset();
}

bool Stream::is_listed() const {
  return state_ == PW_STREAM_STATE_PAUSED || state_ == PW_STREAM_STATE_STREAMING;
}

void Stream::advance() {
  if (!failure_.empty()) throw std::runtime_error{failure_};
  if (state_ != PW_STREAM_STATE_STREAMING) return reader_.reset();
  if (!reader_) {
    reader_ = camera_.subscribe(reader_options_);
    reader_->queue_buffer(take_free_buffer());
  }
  if (const std::optional<camera::Delivery> delivery = reader_->dequeue()) {
    send(*delivery);
    reader_->queue_buffer(take_free_buffer());
  }
}

std::shared_ptr<Pages> Stream::take_free_buffer() {
  if (!next_) next_ = pw_stream_dequeue_buffer(stream_.get());
  return next_ ? buffers_.at(next_).pages : nullptr;
}

void Stream::send(const camera::Delivery& delivery) {
  if (const std::shared_ptr<Pages> pages = take_free_buffer()) {
    const std::span<const std::uint8_t> frame = delivery.frame->bytes();
    if (frame.data() != pages->bytes().data()) copy_bytes(frame, pages->bytes());
    const spa_buffer* const buffer = next_->buffer;
    *buffer->datas[0].chunk = {
        .size = static_cast<std::uint32_t>(frame.size()),
        .stride = static_cast<std::int32_t>(reader_options_.format.strides()[0])};
    if (void* const header =
            spa_buffer_find_meta_data(buffer, SPA_META_Header, sizeof(spa_meta_header))) {
      *static_cast<spa_meta_header*>(header) = {
          .pts = std::chrono::nanoseconds{delivery.timestamp.time_since_epoch()}.count(),
          .seq = delivery.sequence};
    }
    pw_stream_queue_buffer(stream_.get(), std::exchange(next_, nullptr));
  }
  // Consumers return buffers only during a cycle, so one must run even if this frame is dropped.
  pw_stream_trigger_process(stream_.get());
}

void Stream::allocate(pw_buffer& buffer) {
  spa_data& data = buffer.buffer->datas[0];
  // Until we choose, `type` has a bit for each kind of memory that the consumer takes.
  if (buffer.buffer->n_datas == 0 || !(data.type & 1U << SPA_DATA_MemFd))
    throw std::runtime_error{"a consumer does not take shared memory"};
  const std::size_t size = reader_options_.format.frame_bytes();
  Descriptor file{memfd_create("cscam-pipewire", MFD_CLOEXEC | MFD_ALLOW_SEALING)};
  // Without the seals, a consumer could shorten the file, and we would get SIGBUS.
  if (!file || ftruncate(file.get(), static_cast<off_t>(size)) != 0 ||
      fcntl(file.get(), F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL) != 0)
    throw_errno("cannot allocate a buffer");
  auto pages = std::make_shared<Pages>(file, 0, size);
  data.type = SPA_DATA_MemFd;
  data.flags = SPA_DATA_FLAG_READWRITE;
#ifdef SPA_DATA_FLAG_MAPPABLE
  data.flags |= SPA_DATA_FLAG_MAPPABLE;
#endif
  data.fd = file.get();
  data.mapoffset = 0;
  data.maxsize = size;
  data.data = pages->bytes().data();
  buffers_[&buffer] = {std::move(file), std::move(pages)};
}

void Stream::on_state_changed(void* self, pw_stream_state /*before*/, pw_stream_state state,
                              const char* error) {
  Stream& stream = *static_cast<Stream*>(self);
  stream.state_ = state;
  if (state == PW_STREAM_STATE_ERROR) stream.failure_ = error && *error ? error : "the node failed";
  if (state == PW_STREAM_STATE_UNCONNECTED) stream.failure_ = "the node was removed";
}

void Stream::on_param_changed(void* self, std::uint32_t id, const spa_pod* param) {
  if (id != SPA_PARAM_Format || !param) return;
  const Stream& stream = *static_cast<Stream*>(self);
  Parameters parameters;
  std::array wanted{parameters.buffers(stream.reader_options_.format), parameters.header()};
  pw_stream_update_params(stream.stream_.get(), wanted.data(), wanted.size());
}

void Stream::on_add_buffer(void* self, pw_buffer* buffer) {
  Stream& stream = *static_cast<Stream*>(self);
  try {
    stream.allocate(*buffer);
  } catch (const std::exception& error) {
    stream.failure_ = error.what();
  }
}

void Stream::on_remove_buffer(void* self, pw_buffer* buffer) {
  Stream& stream = *static_cast<Stream*>(self);
  if (stream.next_ == buffer) stream.next_ = nullptr;
  stream.buffers_.erase(buffer);
}

}  // namespace cscam::bridge::pipewire
