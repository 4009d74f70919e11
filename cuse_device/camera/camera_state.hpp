// The data behind a Camera. Only camera/ uses this header.
#pragma once

#include <cstdint>
#include <functional>
#include <list>

#include "camera/channel.hpp"

namespace cscam::camera {

/// All of a Camera's data: what the channels share, and the channels themselves.
struct CameraState : SharedState {
  using SharedState::SharedState;

  void wake_channels() CSCAM_REQUIRES(mutex);
  void add_demand(int change) CSCAM_REQUIRES(mutex);
  /// From now on readers get the frames of `slot`, and none that was made before.
  void switch_to(const SlotRef& slot) CSCAM_REQUIRES(mutex);
  /// Returns whether the stream has ended.
  bool end_stream(ProducerSlot& slot) CSCAM_REQUIRES(mutex);

  std::list<Channel> channels CSCAM_GUARDED_BY(mutex);
  /// How many readers need a source to run.
  int demand CSCAM_GUARDED_BY(mutex) = 0;
  /// Whether those readers get the frames of the camera's own slot.
  bool source_wanted CSCAM_GUARDED_BY(mutex) = false;
  /// Each is called when `source_wanted` changes.
  std::list<const std::function<void()>*> demand_watchers CSCAM_GUARDED_BY(mutex);
  /// How many pictures have been published so far.
  std::uint64_t pictures CSCAM_GUARDED_BY(mutex) = 0;

 private:
  void update_source_wanted() CSCAM_REQUIRES(mutex);
  void on_last_reader_gone() CSCAM_REQUIRES(mutex);
};

}  // namespace cscam::camera
