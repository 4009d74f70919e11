#include <poll.h>

#include "steps.hpp"

namespace cscam::test {
namespace {

void subscribe(File& file, std::uint32_t type, std::uint32_t id = 0) {
  REQUIRE(file.ioctl(VIDIOC_SUBSCRIBE_EVENT, v4l2_event_subscription{type, id}) == 0);
  file.caller.is_nonblocking = true;
}

std::int32_t value_of(File& file, std::uint32_t id) {
  v4l2_control control{id};
  REQUIRE(file.ioctl(VIDIOC_G_CTRL, control) == 0);
  return control.value;
}

TEST_CASE("controls belong to the camera, are clamped, and change the picture") {
  Rig rig;
  File producer{rig, Role::input};
  set(producer, pix(V4L2_PIX_FMT_GREY, 2, 2));
  write(producer, {10, 20, 30, 40});
  File setter{rig, Role::capture};
  v4l2_control hue{V4L2_CID_HUE, 999};
  REQUIRE(setter.ioctl(VIDIOC_S_CTRL, hue) == 0);
  CHECK(hue.value == 180);
  REQUIRE(setter.ioctl(VIDIOC_S_CTRL, v4l2_control{V4L2_CID_HFLIP, 1}) == 0);
  REQUIRE(setter.ioctl(VIDIOC_S_CTRL, v4l2_control{V4L2_CID_BRIGHTNESS, 5}) == 0);
  CHECK(setter.ioctl(VIDIOC_S_CTRL, v4l2_control{V4L2_CID_GAIN, 5}) == EINVAL);
  CHECK(producer.ioctl(VIDIOC_G_CTRL, hue) == ENOTTY);

  File reader{rig, Role::capture};
  CHECK(value_of(reader, V4L2_CID_HFLIP) == 1);
  set(reader, pix(V4L2_PIX_FMT_GREY, 2, 2));
  start(reader, 1, 1);
  CHECK(contents(reader, dequeue(reader)) == Bytes{25, 15, 45, 35});
}

TEST_CASE("extended controls are set all together or not at all") {
  Rig rig;
  File file{rig, Role::capture};
  std::array<v4l2_ext_control, 2> entries{{{.id = V4L2_CID_CONTRAST}, {.id = V4L2_CID_GAIN}}};
  v4l2_ext_controls request{.count = 2, .controls = entries.data()};
  CHECK(file.ioctl(VIDIOC_S_EXT_CTRLS, request) == EFAULT);
  file.caller.expose(bytes_of(entries));
  CHECK(file.ioctl(VIDIOC_TRY_EXT_CTRLS, request) == EINVAL);
  CHECK(request.error_idx == 1);
  CHECK(file.ioctl(VIDIOC_S_EXT_CTRLS, request) == EINVAL);
  CHECK(request.error_idx == 2);
  CHECK(value_of(file, V4L2_CID_CONTRAST) == 128);
  entries[1].id = V4L2_CID_SATURATION;
  CHECK(file.ioctl(VIDIOC_S_EXT_CTRLS, request) == 0);
  CHECK(value_of(file, V4L2_CID_CONTRAST) == 0);
  CHECK(value_of(file, V4L2_CID_SATURATION) == 0);
}

TEST_CASE("a control's changes reach other handles as one event, and not their cause") {
  Rig rig;
  File setter{rig, Role::capture};
  File watcher{rig, Role::capture};
  for (File* file : {&setter, &watcher}) subscribe(*file, V4L2_EVENT_CTRL, V4L2_CID_HUE);
  for (const int value : {1, 2}) {
    REQUIRE(setter.ioctl(VIDIOC_S_CTRL, v4l2_control{V4L2_CID_HUE, value}) == 0);
  }
  CHECK(setter.handle->poll(POLLPRI) == 0);
  CHECK(watcher.handle->poll(POLLPRI) == POLLPRI);
  CHECK(watcher.wakes > 0);
  v4l2_event event{};
  REQUIRE(watcher.ioctl(VIDIOC_DQEVENT, event) == 0);
  CHECK(event.u.ctrl.value == 2);
  CHECK(event.sequence == 1);
  CHECK(watcher.ioctl(VIDIOC_DQEVENT, event) == ENOENT);
}

TEST_CASE("a producer of another size is a source change") {
  Rig rig;
  File watcher{rig, Role::capture};
  subscribe(watcher, V4L2_EVENT_SOURCE_CHANGE);
  v4l2_event event{};
  Producer{rig}.show(1);
  REQUIRE(watcher.ioctl(VIDIOC_DQEVENT, event) == 0);
  CHECK(event.u.src_change.changes == V4L2_EVENT_SRC_CH_RESOLUTION);
  Producer{rig}.show(1);
  CHECK(watcher.ioctl(VIDIOC_DQEVENT, event) == ENOENT);
}

TEST_CASE("an unknown ioctl, or a known number with another size, is ENOTTY") {
  Rig rig;
  File file{rig, Role::capture};
  CHECK(file.ioctl(VIDIOC_EXPBUF, v4l2_exportbuffer{}) == ENOTTY);
  using ShortFormat = std::array<std::uint8_t, sizeof(v4l2_format) - 4>;
  CHECK(file.ioctl(_IOWR('V', _IOC_NR(VIDIOC_G_FMT), ShortFormat), ShortFormat{}) == ENOTTY);
}

}  // namespace
}  // namespace cscam::test
