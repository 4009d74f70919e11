#include "camera/playback.hpp"

#include <algorithm>
#include <utility>

#include "camera/camera_state.hpp"

namespace cscam::camera {

std::unique_ptr<Playback> Camera::start_playback(PlaybackOptions options) {
  const SlotRef slot = options.shown_as ? std::make_shared<ProducerSlot>() : state_->own_slot;
  std::unique_ptr<Playback> playback{new Playback{*state_, slot, std::move(options)}};
  const MutexLock lock{state_->mutex};
  if (playback->options_.shown_as) {
    slot->shown_as = playback->options_.shown_as;
    slot->takes_over = true;
  }
  slot->dismiss_playback();
  slot->forget_frame();
  slot->playback = &playback->options_;
  return playback;
}

Playback::Playback(CameraState& camera, SlotRef slot, PlaybackOptions options)
    : camera_(camera), slot_(std::move(slot)), options_(std::move(options)) {}

Playback::~Playback() {
  const MutexLock lock{camera_.mutex};
  if (slot_->playback != &options_) return;
  if (slot_->before_rewind.frame) slot_->newest = slot_->before_rewind;
  slot_->dismiss_playback();
  camera_.wake_channels();
}

Playback::Step Playback::next_step() {
  const MutexLock lock{camera_.mutex};
  ProducerSlot& slot = *slot_;
  if (slot.playback != &options_) return Step::stop;
  if (slot.take_rewind()) return Step::rewind;
  if (slot_ == camera_.current && camera_.demand > 0 && !slot.ended) {
    const bool delivered =
        slot.reached_a_reader &&
        (!options_.every_frame || std::ranges::all_of(camera_.channels, &Channel::caught_up));
    if (delivered || !slot.newest.frame) return Step::send_frame;
  }
  slot.playback_waits = true;
  return Step::wait;
}

bool Playback::replaced() const {
  const MutexLock lock{camera_.mutex};
  return slot_->playback != &options_;
}

void Playback::end_stream() {
  const MutexLock lock{camera_.mutex};
  if (slot_->playback == &options_) camera_.end_stream(*slot_);
}

}  // namespace cscam::camera
