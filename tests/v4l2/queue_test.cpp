#include <poll.h>

#include <future>

#include "steps.hpp"

namespace cscam::test {
namespace {

constexpr std::uint32_t state_flags =
    V4L2_BUF_FLAG_PREPARED | V4L2_BUF_FLAG_QUEUED | V4L2_BUF_FLAG_DONE;

v4l2_buffer query(File& file, std::uint32_t index) {
  v4l2_buffer result = buffer(file, index);
  REQUIRE(file.ioctl(VIDIOC_QUERYBUF, result) == 0);
  return result;
}

v4l2_buffer user_buffer(const File& file, Bytes& memory) {
  return {.type = file.type,
          .memory = V4L2_MEMORY_USERPTR,
          .m = {.userptr = reinterpret_cast<std::uintptr_t>(memory.data())},
          .length = static_cast<std::uint32_t>(memory.size())};
}

struct Reader : File {
  explicit Reader(Rig& rig, const v4l2_pix_format& wanted = pix(V4L2_PIX_FMT_YUYV))
      : File(rig, Role::capture), format(set(*this, wanted)) {}

  const v4l2_pix_format format;
};

TEST_CASE("a buffer goes from dequeued through prepared, queued and done") {
  Rig rig;
  Reader reader{rig};
  CHECK(switch_stream(reader, VIDIOC_STREAMON) == EINVAL);
  v4l2_requestbuffers request = buffers(reader, 256);
  REQUIRE(reader.ioctl(VIDIOC_REQBUFS, request) == 0);
  CHECK(request.count == 32);
  CHECK((query(reader, 0).flags & state_flags) == 0);
  REQUIRE(reader.ioctl(VIDIOC_PREPARE_BUF, buffer(reader)) == 0);
  CHECK((query(reader, 0).flags & state_flags) == V4L2_BUF_FLAG_PREPARED);
  REQUIRE(reader.ioctl(VIDIOC_QBUF, buffer(reader)) == 0);
  CHECK(reader.ioctl(VIDIOC_QBUF, buffer(reader)) == EINVAL);
  CHECK(reader.ioctl(VIDIOC_QBUF, buffer(reader, 32)) == EINVAL);
  CHECK(reader.ioctl(VIDIOC_DQBUF, buffer(reader)) == EINVAL);
  CHECK(reader.handle->poll(POLLIN) == POLLERR);
  CHECK((query(reader, 0).flags & state_flags) == V4L2_BUF_FLAG_QUEUED);

  REQUIRE(switch_stream(reader, VIDIOC_STREAMON) == 0);
  CHECK(reader.ioctl(VIDIOC_REQBUFS, buffers(reader, 0)) == EBUSY);
  CHECK(eventually([&] { return (reader.handle->poll(POLLIN) & POLLIN) != 0; }));
  CHECK((query(reader, 0).flags & state_flags) == V4L2_BUF_FLAG_DONE);
  const v4l2_buffer done = dequeue(reader);
  CHECK((done.flags & state_flags) == 0);
  CHECK(done.bytesused == reader.format.sizeimage);
  CHECK(done.length == query(reader, 0).length);
  CHECK(reader.handle->poll(POLLIN) == 0);
}

TEST_CASE("only queued buffers return, in order, and a dequeued one never changes") {
  Rig rig;
  Producer producer{rig};
  Reader reader{rig};
  start(reader, 4, 2);
  const v4l2_buffer first = dequeue(reader);
  producer.show(7);
  CHECK(first.index == 0);
  CHECK(dequeue(reader).index == 1);
  producer.show(8);
  reader.caller.is_nonblocking = true;
  CHECK(reader.ioctl(VIDIOC_DQBUF, buffer(reader)) == EAGAIN);
  CHECK(contents(reader, first) == Bytes(first.bytesused, 100));
}

TEST_CASE("frames that a slow reader misses leave a gap, and the newest wins") {
  Rig rig;
  Producer producer{rig};
  Reader reader{rig};
  start(reader, 1, 1);
  const v4l2_buffer first = dequeue(reader);
  for (std::uint8_t value = 1; value <= 5; ++value) producer.show(value);
  REQUIRE(reader.ioctl(VIDIOC_QBUF, buffer(reader)) == 0);
  const v4l2_buffer second = dequeue(reader);
  CHECK(second.sequence >= first.sequence + 5);
  CHECK(contents(reader, second)[0] == 5);
  CHECK(rig.camera.readers().at(0).drops >= 4);
}

TEST_CASE("a waiting DQBUF ends with a signal, or with STREAMOFF from another thread") {
  Rig rig;
  Reader reader{rig};
  start(reader, 2, 0);
  auto waiting =
      std::async(std::launch::async, [&] { return reader.ioctl(VIDIOC_DQBUF, buffer(reader)); });
  REQUIRE(waiting.wait_for(std::chrono::milliseconds{50}) == std::future_status::timeout);
  SUBCASE("signal") {
    reader.caller.signal.request_stop();
    CHECK(waiting.get() == EINTR);
  }
  SUBCASE("STREAMOFF") {
    CHECK(switch_stream(reader, VIDIOC_STREAMOFF) == 0);
    CHECK(reader.ioctl(VIDIOC_REQBUFS, buffers(reader, 0)) == 0);
    CHECK(waiting.get() == EINVAL);
  }
}

TEST_CASE("CREATE_BUFS adds buffers that are large enough, up to the limit") {
  Rig rig{{.limits = {.buffers = 3}}};
  Reader reader{rig};
  v4l2_create_buffers request{2, 2, V4L2_MEMORY_MMAP, {reader.type, {.pix = reader.format}}};
  request.format.fmt.pix.sizeimage -= 1;
  CHECK(reader.ioctl(VIDIOC_CREATE_BUFS, request) == EINVAL);
  request.format.fmt.pix.sizeimage *= 2;
  REQUIRE(reader.ioctl(VIDIOC_CREATE_BUFS, request) == 0);
  CHECK(request.index == 0);
  CHECK(query(reader, 1).length == request.format.fmt.pix.sizeimage);
  REQUIRE(reader.ioctl(VIDIOC_CREATE_BUFS, request) == 0);
  CHECK(request.index == 2);
  CHECK(request.count == 1);
  CHECK(reader.ioctl(VIDIOC_CREATE_BUFS, request) == ENOBUFS);
}

TEST_CASE("USERPTR memory is checked at QBUF, and written at DQBUF only in the same program") {
  Rig rig;
  const Producer producer{rig};
  Reader reader{rig};
  Bytes memory(reader.format.sizeimage);
  REQUIRE(reader.ioctl(VIDIOC_REQBUFS, buffers(reader, 1, V4L2_MEMORY_USERPTR)) == 0);
  CHECK(reader.ioctl(VIDIOC_QBUF, user_buffer(reader, memory)) == EFAULT);
  reader.caller.expose(memory, false);
  CHECK(reader.ioctl(VIDIOC_QBUF, user_buffer(reader, memory)) == EFAULT);
  reader.caller.expose(memory);
  v4l2_buffer too_short = user_buffer(reader, memory);
  --too_short.length;
  CHECK(reader.ioctl(VIDIOC_QBUF, too_short) == EINVAL);
  REQUIRE(reader.ioctl(VIDIOC_QBUF, user_buffer(reader, memory)) == 0);
  REQUIRE(switch_stream(reader, VIDIOC_STREAMON) == 0);
  REQUIRE(eventually([&] { return (reader.handle->poll(POLLIN) & POLLIN) != 0; }));
  CHECK(memory[0] == 0);
  SUBCASE("the same program") {
    CHECK(reader.ioctl(VIDIOC_DQBUF, user_buffer(reader, memory)) == 0);
    CHECK(memory == Bytes(memory.size(), 100));
  }
  SUBCASE("after exec") {
    reader.caller.exec();
    CHECK(reader.ioctl(VIDIOC_DQBUF, user_buffer(reader, memory)) == EFAULT);
    CHECK(memory == Bytes(memory.size(), 0));
  }
}

TEST_CASE("a producer's buffer may be rounded up to a page, but not be short") {
  Rig rig;
  File producer{rig, Role::input};
  const std::uint32_t size = set(producer, pix(V4L2_PIX_FMT_YUYV)).sizeimage;
  start(producer, 1, 0);
  const auto queue = [&](std::uint32_t used) {
    v4l2_buffer request = buffer(producer);
    request.bytesused = used;
    return producer.ioctl(VIDIOC_QBUF, request);
  };
  CHECK(queue(size / 2) == EINVAL);
  CHECK(queue(size + 1) == EINVAL);
  CHECK(rig.camera.producer()->frames == 0);
  CHECK(queue(round_up_to_pages(size)) == 0);
  CHECK(rig.camera.producer()->frames == 1);
  CHECK(dequeue(producer).bytesused == size);
}

TEST_CASE("ALTERNATE fields are paired on the way in and parted on the way out") {
  Rig rig;
  v4l2_pix_format fields = pix(V4L2_PIX_FMT_GREY, 4, 2);
  fields.field = V4L2_FIELD_ALTERNATE;
  File producer{rig, Role::input};
  set(producer, fields);
  start(producer, 2, 0);
  CHECK(producer.ioctl(VIDIOC_QBUF, buffer(producer)) == EINVAL);
  for (const std::uint32_t index : {0U, 1U}) {
    v4l2_buffer request = query(producer, index);
    request.field = V4L2_FIELD_TOP + index;
    std::ranges::fill(contents(producer, request), 10 + index);
    REQUIRE(producer.ioctl(VIDIOC_QBUF, request) == 0);
  }
  CHECK(rig.camera.producer()->frames == 1);

  Reader reader{rig, fields};
  start(reader, 1, 2);
  const v4l2_buffer top = dequeue(reader);
  const v4l2_buffer bottom = dequeue(reader);
  CHECK(top.field == V4L2_FIELD_TOP);
  CHECK(bottom.field == V4L2_FIELD_BOTTOM);
  CHECK(top.sequence == bottom.sequence);
  CHECK(contents(reader, top) == Bytes(8, 10));
  CHECK(contents(reader, bottom) == Bytes(8, 11));
}

TEST_CASE("multi-planar buffers have a plane array in the caller's memory, and data_offset") {
  Rig rig{{.planes = v4l2::Planes::multi}};
  File producer{rig, Role::input};
  File reader{rig, Role::capture};
  std::array<v4l2_plane, 2> planes{};
  const auto described = [&](const File& file, std::uint32_t memory, std::uint32_t count = 2) {
    return v4l2_buffer{
        .type = file.type, .memory = memory, .m = {.planes = planes.data()}, .length = count};
  };
  for (File* file : {&producer, &reader}) {
    v4l2_format format{.type = file->type, .fmt = {.pix_mp = {4, 2, V4L2_PIX_FMT_NV12M}}};
    REQUIRE(file->ioctl(VIDIOC_S_FMT, format) == 0);
  }
  Bytes luma{0, 0, 0, 21, 22, 23, 24, 25, 26, 27, 28};
  Bytes chroma{101, 102, 103, 104};
  planes[0] = {
      .length = 11, .m = {.userptr = user_buffer(producer, luma).m.userptr}, .data_offset = 3};
  planes[1] = {.length = 4, .m = {.userptr = user_buffer(producer, chroma).m.userptr}};
  producer.caller.expose(luma);
  producer.caller.expose(chroma);
  REQUIRE(producer.ioctl(VIDIOC_REQBUFS, buffers(producer, 1, V4L2_MEMORY_USERPTR)) == 0);
  REQUIRE(switch_stream(producer, VIDIOC_STREAMON) == 0);
  CHECK(producer.ioctl(VIDIOC_QBUF, described(producer, V4L2_MEMORY_USERPTR)) == EFAULT);
  producer.caller.expose(bytes_of(planes));
  CHECK(producer.ioctl(VIDIOC_QBUF, described(producer, V4L2_MEMORY_USERPTR, 1)) == EINVAL);
  REQUIRE(producer.ioctl(VIDIOC_QBUF, described(producer, V4L2_MEMORY_USERPTR)) == 0);

  reader.caller.expose(bytes_of(planes));
  start(reader, 1, 0);
  REQUIRE(reader.ioctl(VIDIOC_QBUF, described(reader, V4L2_MEMORY_MMAP)) == 0);
  REQUIRE(reader.ioctl(VIDIOC_DQBUF, described(reader, V4L2_MEMORY_MMAP)) == 0);
  CHECK(reader.memory.regions.at(planes[0].m.mem_offset) == Bytes(luma.begin() + 3, luma.end()));
  CHECK(reader.memory.regions.at(planes[1].m.mem_offset) == chroma);
}

TEST_CASE("write() takes frames cut anywhere, and read() never spans two") {
  Rig rig;
  File producer{rig, Role::input};
  set(producer, pix(V4L2_PIX_FMT_GREY, 4, 2));
  write(producer, {1, 2, 3});
  CHECK(rig.camera.producer()->frames == 0);
  write(producer, {4, 5, 6, 7, 8, 99, 99});
  CHECK(producer.ioctl(VIDIOC_REQBUFS, buffers(producer, 1)) == EBUSY);

  Reader reader{rig, pix(V4L2_PIX_FMT_GREY, 4, 2)};
  const auto read = [&](std::size_t size, bool continued) {
    v4l2::ReadResult piece;
    REQUIRE(reader.handle->read(reader.caller, size, continued, piece).error == 0);
    return Bytes(piece.bytes.begin(), piece.bytes.end());
  };
  CHECK(read(5, false) == Bytes{1, 2, 3, 4, 5});
  CHECK(read(100, true) == Bytes{6, 7, 8});
  CHECK(read(100, true).empty());
}

TEST_CASE("a producer that ignores an adjusted size is stopped before it shears a frame") {
  Rig rig;
  File producer{rig, Role::input};
  v4l2_pix_format odd = pix(V4L2_PIX_FMT_YUV420, 5, 5);
  // Its chroma planes are rounded down, which is not how FFmpeg writes an odd size.
  odd.sizeimage = 25 + 2 * 4;
  set(producer, odd);
  write(producer, Bytes(odd.sizeimage));
  CHECK(producer.handle->write(Bytes(odd.sizeimage), false).error == EINVAL);
  CHECK(rig.camera.producer()->frames == 0);
}

}  // namespace
}  // namespace cscam::test
