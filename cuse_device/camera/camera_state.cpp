#include "camera/camera_state.hpp"

#include <utility>

namespace cscam::camera {

void CameraState::wake_channels() {
  for (Channel& channel : channels) channel.wake();
}

void CameraState::add_demand(int change) {
  demand += change;
  if (change < 0 && demand == 0) on_last_reader_gone();
  update_source_wanted();
  current->wake_playback();
}

void CameraState::on_last_reader_gone() {
  ProducerSlot& slot = *current;
  slot.reached_a_reader = false;
  const bool rewinds = slot.playback && slot.playback->rewinds;
  if (rewinds && slot.newest.frame) {
    slot.rewind_due = true;
    if (slot.shown_as) slot.before_rewind = slot.newest;
  }
  // The camera's own source starts again for the next reader.
  if (rewinds || (slot.ended && current == own_slot)) slot.forget_frame();
}

void CameraState::update_source_wanted() {
  const bool wanted = demand > 0 && current == own_slot;
  if (std::exchange(source_wanted, wanted) == wanted) return;
  for (const std::function<void()>* watcher : demand_watchers) (*watcher)();
  if (options.on_demand && options.on_demand(wanted))
    source_expected_until = Clock::now() + source_start_timeout;
}

void CameraState::switch_to(const SlotRef& slot) {
  if (current != own_slot) current->dismiss_playback();
  current = slot;
  generation = Generation{static_cast<std::uint64_t>(generation) + 1};
  update_source_wanted();
  for (Channel& channel : channels) channel.on_switch();
  current->wake_playback();
}

bool CameraState::end_stream(ProducerSlot& slot) {
  if (slot.ignores_frames() || (&slot == own_slot.get() && !source_wanted)) return false;
  slot.ended = true;
  for (Channel& channel : channels) channel.on_end();
  return true;
}

}  // namespace cscam::camera
