#include "feed/playback.hpp"

#include <array>
#include <cstdlib>
#include <utility>

#include "system/log.hpp"
#include "system/secrets.hpp"
#include "system/text.hpp"
#include "videodev/directing.hpp"

namespace cscam::feed {

using videodev::AwaitReply;
using videodev::PlayRequest;

Playback::Playback(const std::string& node, PlayOptions options, std::function<void()> on_shown)
    : device_(client::open_input_node(node)),
      options_(options),
      shows_(on_shown != nullptr),
      on_shown_(std::move(on_shown)) {}

void Playback::start(const std::string& source, bool can_rewind) {
  if (watcher_.joinable()) return;
  PlayRequest request{};
  if (shows_) request.flags |= PlayRequest::show;
  if (options_.every_frame) request.flags |= PlayRequest::every_frame;
  if (can_rewind) request.flags |= PlayRequest::rewinds;
  truncate_utf8(without_secrets(source), sizeof request.name)
      .copy(request.name, sizeof request.name);
  device_.call(videodev::VIDIOC_CSCAM_PLAY, &request, "direct the camera");
  ticket_ = request.ticket;
  watcher_ = std::jthread{[this](const std::stop_token& stop) { exit_when_replaced(stop); }};
}

void Playback::exit_when_replaced(const std::stop_token& stop) const {
  const std::stop_callback on_stop{stop, [this] { stopping_.signal(); }};
  std::array<pollfd, 2> watched{{{device_.descriptor(), POLLPRI}, stopping_.watch()}};
  while (watched[0].revents == 0) {
    wait_for(watched);
    if (stop.stop_requested()) return;
  }
  if (watched[0].revents == POLLPRI) std::_Exit(EXIT_SUCCESS);
  log::info("{}: the camera has ended", device_.path());
  std::_Exit(EXIT_FAILURE);
}

void Playback::join(const client::Device& output) const {
  std::uint32_t ticket = ticket_;
  output.call(videodev::VIDIOC_CSCAM_JOIN, &ticket, "direct the camera");
}

void Playback::on_frame_sent() {
  if (on_shown_) std::exchange(on_shown_, nullptr)();
}

bool Playback::await_readers() const {
  AwaitReply reply{};
  if (!device_.try_call(videodev::VIDIOC_CSCAM_AWAIT, &reply)) {
    const int error = errno;
    if (error == ECANCELED) std::_Exit(EXIT_SUCCESS);
    throw_errno(device_.path() + ": cannot wait for readers", error);
  }
  if (reply.flags & AwaitReply::rewind) throw RewindRequested{};
  return (reply.flags & AwaitReply::waited) != 0;
}

void Playback::end_stream() const {
  device_.call(videodev::VIDIOC_CSCAM_END, nullptr, "end the stream");
}

}  // namespace cscam::feed
