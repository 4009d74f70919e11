// Sequences of opens, ioctls, reads, writes and polls by several clients of one device, of any
// kind.
#include <fmt/format.h>
#include <fuzzer/FuzzedDataProvider.h>

#include <array>
#include <optional>
#include <string>

#include "../v4l2/rig.hpp"
#include "require.hpp"
#include "v4l2/ioctl/table.hpp"

namespace cscam::test {
namespace {

std::string describe(const v4l2_format& format) {
  const auto fields = [](const auto& pix, std::uint32_t stride, std::uint32_t size) {
    return fmt::format("{} {}x{}, field {}, stride {}, size {}, labels {}:{}:{}:{}, flags {}",
                       pixel::to_string(pixel::Fourcc{pix.pixelformat}), +pix.width, +pix.height,
                       +pix.field, stride, size, +pix.colorspace, +pix.xfer_func, +pix.ycbcr_enc,
                       +pix.quantization, +pix.flags);
  };
  const v4l2_plane_pix_format& plane = format.fmt.pix_mp.plane_fmt[0];
  return V4L2_TYPE_IS_MULTIPLANAR(format.type)
             ? fields(format.fmt.pix_mp, plane.bytesperline, plane.sizeimage)
             : fields(format.fmt.pix, format.fmt.pix.bytesperline, format.fmt.pix.sizeimage);
}

class Session {
 public:
  explicit Session(FuzzedDataProvider& input)
      : input_(input),
        rig_({.kind = static_cast<v4l2::Kind>(std::max(input.ConsumeIntegralInRange(-1, 3), 0)),
              .planes = input.ConsumeBool() ? v4l2::Planes::multi : v4l2::Planes::single,
              .implicit_csc = input.ConsumeBool(),
              .like_v4l2loopback = input.ConsumeBool(),
              .limits = {.size = {70, 50}, .stride = 512, .buffers = 4, .client_memory = 1 << 18}},
             {.size_limit = {70, 50}}) {}

  void step() {
    const std::size_t slot = small(files_.size() - 1);
    std::optional<File>& file = files_[slot];
    if (!file) return open(slot);
    file->type = rig_.device.context
                     .side(role_for(slot) == Role::both && small(1) ? Role::input : role_for(slot))
                     .type;
    switch (small(20)) {
      case 0:
        return file.reset();
      case 1:
        return ignore(file->handle->write(some_bytes(), input_.ConsumeBool()));
      case 2: {
        v4l2::ReadResult piece;
        const std::size_t size = small(255) * 64;
        ignore(file->handle->read(file->caller, size, input_.ConsumeBool(), piece));
        return require(piece.bytes.size() <= size, "read() gives more than was asked");
      }
      case 3:
        file->handle->poll(input_.ConsumeIntegral<std::uint16_t>());
        return;
      case 4:
        return file->caller.exec();
      case 5:
      case 6:
        return raw_ioctl(*file);
      case 7:
        return set_format(*file);
      case 8:
        file->ioctl(VIDIOC_REQBUFS, v4l2_requestbuffers{small(5), file->type, small(2)});
        return;
      case 9:
        file->ioctl(small(3) ? VIDIOC_STREAMON : VIDIOC_STREAMOFF, std::uint32_t{file->type});
        return;
      case 10:
        for (auto& [offset, bytes] : file->memory.regions) scribble(bytes);
        return scribble(user_memory_);
      case 11:
        file->ioctl(VIDIOC_DECODER_CMD, v4l2_decoder_cmd{small(2)});
        file->ioctl(VIDIOC_ENCODER_CMD, v4l2_encoder_cmd{small(2)});
        return;
      case 12:
        file->ioctl(VIDIOC_S_SELECTION,
                    v4l2_selection{file->type,
                                   small(1) << 8,
                                   small(3),
                                   {static_cast<int>(number(80)), static_cast<int>(number(60)),
                                    number(80), number(60)}});
        file->ioctl(VIDIOC_S_CTRL, v4l2_control{V4L2_CID_ROTATE, static_cast<int>(number(300))});
        return;
      case 13:
        return start(*file);
      case 14:
        return plant_jpeg(*file);
      case 15:
        return direct(*file);
      default:
        return buffer_ioctl(*file);
    }
  }

 private:
  static void ignore(v4l2::Outcome /*outcome*/) {}
  std::uint32_t small(std::uint8_t most) {
    return input_.ConsumeIntegralInRange<std::uint8_t>(0, most);
  }
  /// Mostly plausible, sometimes anything.
  std::uint32_t number(std::uint32_t most) {
    return small(7) ? input_.ConsumeIntegralInRange<std::uint32_t>(0, most)
                    : input_.ConsumeIntegral<std::uint32_t>();
  }
  Bytes some_bytes() {
    Bytes bytes = input_.ConsumeBytes<std::uint8_t>(small(255));
    bytes.resize(bytes.size() + small(255) * 32);
    return bytes;
  }
  void scribble(std::span<std::uint8_t> bytes) {
    if (bytes.empty()) return;
    input_.ConsumeData(bytes.data(), std::min<std::size_t>(bytes.size(), small(255)));
  }

  Role role_for(std::size_t slot) const {
    if (rig_.device.settings.kind != v4l2::Kind::camera) return Role::both;
    return slot % 2 ? Role::input : Role::capture;
  }

  /// Allocates buffers, queues them all and starts streaming, which chance would seldom do.
  void start(File& file) {
    file.ioctl(VIDIOC_REQBUFS, v4l2_requestbuffers{2, file.type, V4L2_MEMORY_MMAP});
    plant_jpeg(file);
    for (std::uint32_t index = 0; index < 2; ++index) {
      v4l2_buffer buffer{.index = index, .type = file.type, .memory = V4L2_MEMORY_MMAP};
      planes_ = {};
      buffer.m.planes = planes_.data();
      buffer.length = planes_.size();
      file.ioctl(VIDIOC_QBUF, buffer);
    }
    file.ioctl(VIDIOC_STREAMON, std::uint32_t{file.type});
  }

  /// Gives the ioctls of `cscam show` and `cscam simulate` arguments that they may accept.
  void direct(File& file) {
    switch (small(5)) {
      case 0:
        file.ioctl(videodev::VIDIOC_CSCAM_PLAY, videodev::PlayRequest{.flags = small(7)});
        return;
      case 1:
        file.ioctl(videodev::VIDIOC_CSCAM_JOIN, small(3));
        return;
      case 2:
        file.ioctl(videodev::VIDIOC_CSCAM_SIMULATE, small(4));
        return;
      case 3:
        file.ioctl(videodev::VIDIOC_CSCAM_AWAIT, videodev::AwaitReply{});
        return;
      default:
        ignore(file.handle->ioctl(
            file.caller, small(1) ? videodev::VIDIOC_CSCAM_END : videodev::VIDIOC_CSCAM_RESET, {}));
    }
  }

  void plant_jpeg(File& file) {
    if (rig_.device.settings.kind != v4l2::Kind::jpeg_decoder) return;
    const pixel::FrameFormat grey{
        *pixel::find_format(pixel::fourcc("GREY")), {(8U << small(4)) - small(1), 9}, {}};
    const pixel::FrameFormat jpeg{*pixel::find_format(pixel::fourcc("MJPG")), grey.size(), {}};
    pixel::Plan plan{grey, jpeg};
    for (auto& [offset, bytes] : file.memory.regions)
      plan.run(pixel::view_of<const std::uint8_t>(grey, user_memory_),
               pixel::view_of<std::uint8_t>(jpeg, bytes));
  }

  /// Two handles of one process and one of another, on each node.
  void open(std::size_t slot) {
    File& file = files_[slot].emplace(rig_, role_for(slot), 1 + slot / 4);
    if (role_for(slot) == Role::capture && rig_.device.is_unplugged()) {
      require(file.open_error == ENODEV, "an unplugged camera can be opened");
      return files_[slot].reset();
    }
    require(file.open_error == 0, "open() fails");
    file.caller.is_nonblocking = input_.ConsumeBool();
    file.caller.signal.request_stop();
    file.caller.expose(bytes_of(planes_));
    file.caller.expose(user_memory_);
  }

  void raw_ioctl(File& file) {
    const v4l2::Ioctl& row = v4l2::ioctls()[small(v4l2::ioctls().size() - 1)];
    if (row.code == VIDIOC_LOG_STATUS) return;
    Bytes argument(_IOC_SIZE(row.code));
    scribble(argument);
    if (argument.size() == sizeof(v4l2_ext_controls) && input_.ConsumeBool()) {
      const v4l2_ext_controls request{
          .count = small(3), .controls = reinterpret_cast<v4l2_ext_control*>(user_memory_.data())};
      std::memcpy(argument.data(), &request, sizeof request);
    }
    ignore(file.handle->ioctl(file.caller, row.code, argument));
  }

  void set_format(File& file) {
    const auto formats = pixel::pixel_formats();
    const auto fourcc = static_cast<std::uint32_t>(formats[small(formats.size() - 1)].fourcc);
    v4l2_format format{.type = file.type};
    const auto fill = [&](auto& pix) {
      pix = {number(80), number(60), fourcc, small(10)};
      pix.colorspace = small(13);
      pix.xfer_func = small(8);
      pix.ycbcr_enc = small(9);
      pix.quantization = small(3);
      pix.flags = small(3);
    };
    if (V4L2_TYPE_IS_MULTIPLANAR(file.type)) {
      fill(format.fmt.pix_mp);
      for (int i = 0; i < 3; ++i) format.fmt.pix_mp.plane_fmt[i] = {number(20000), number(600)};
    } else {
      fill(format.fmt.pix);
      format.fmt.pix.bytesperline = number(600);
      format.fmt.pix.sizeimage = number(20000);
      format.fmt.pix.priv = V4L2_PIX_FMT_PRIV_MAGIC;
    }
    const v4l2_format asked = format;
    v4l2_format tried = format;
    const int error = file.ioctl(VIDIOC_TRY_FMT, tried);
    require(error == 0 || error == ENODEV, "TRY_FMT refuses a request");
    if (file.ioctl(VIDIOC_S_FMT, format) != 0) return;
    if (!std::ranges::equal(bytes_of(format), bytes_of(tried))) {
      fail(fmt::format("For buffer type {}, TRY_FMT of\n{}\ngives\n{}\nbut S_FMT gives\n{}",
                       format.type, describe(asked), describe(tried), describe(format)));
    }
    require(format.fmt.pix.width <= 70 && format.fmt.pix.height <= 50, "S_FMT exceeds the limit");
    // A request for 1x1 gets a listed size, because v4l2-compliance insists on that.
    if (format.fmt.pix.width == 1 && format.fmt.pix.height == 1) return;
    v4l2_format again = format;
    require(file.ioctl(VIDIOC_TRY_FMT, again) == 0, "TRY_FMT refuses S_FMT's reply");
    if (std::ranges::equal(bytes_of(format), bytes_of(again))) return;
    fail(fmt::format("For buffer type {}, S_FMT of\n{}\ngives\n{}\nand TRY_FMT of that gives\n{}",
                     format.type, describe(asked), describe(format), describe(again)));
  }

  void buffer_ioctl(File& file) {
    v4l2_buffer buffer{
        .index = number(4), .type = file.type, .field = small(3), .memory = small(2)};
    for (v4l2_plane& plane : planes_) plane = {};
    for (v4l2_plane& plane : std::span{planes_}.first(3)) {
      plane.bytesused = small(1) ? 0 : number(40000);
      plane.length = small(1) ? 40000 : number(40000);
      plane.m.userptr = reinterpret_cast<std::uintptr_t>(user_memory_.data()) + number(64);
      plane.data_offset = small(1) ? 0 : number(64);
    }
    if (V4L2_TYPE_IS_MULTIPLANAR(file.type)) {
      buffer.m.planes = planes_.data();
      buffer.length = number(4);
    } else {
      buffer.bytesused = planes_[0].bytesused;
      buffer.m.userptr = planes_[0].m.userptr;
      buffer.length = planes_[0].length;
    }
    const std::array<std::uint32_t, 4> codes{VIDIOC_QBUF, VIDIOC_DQBUF, VIDIOC_PREPARE_BUF,
                                             VIDIOC_QUERYBUF};
    if (file.ioctl(codes[small(3)], buffer) == 0 && !V4L2_TYPE_IS_MULTIPLANAR(file.type)) {
      require(buffer.bytesused <= buffer.length, "a buffer uses more bytes than it has");
    }
  }

  FuzzedDataProvider& input_;
  std::array<v4l2_plane, VIDEO_MAX_PLANES> planes_{};
  Bytes user_memory_ = Bytes(40064);
  Rig rig_;
  std::array<std::optional<File>, 6> files_;
};

}  // namespace
}  // namespace cscam::test

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  FuzzedDataProvider input{data, size};
  cscam::test::Session session{input};
  while (input.remaining_bytes() > 0) session.step();
  return 0;
}
