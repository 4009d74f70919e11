// Splits the work on one frame over a few threads, as FFmpeg's slice threading does.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>

#include "cscam/pixel/export.hpp"

namespace cscam::pixel {

/// A fixed set of threads that work on the slices of a frame together with the caller, and sleep
/// between frames. Each Plan owns one. A program can own another for its own work on pixels. Only
/// one thread at a time may call run().
///
/// It is not a pool for jobs that may block, because run() waits for every slice. In return, run()
/// neither allocates nor starts a thread.
class CSCAM_PIXEL_API SliceThreads {
 public:
  /// Processes one slice, and must not throw. `thread` counts from 0, which is the caller of run().
  using Work = std::function<void(std::size_t thread, std::size_t slice)>;

  /// `threads` includes the caller. If the system cannot start that many, fewer do the work.
  SliceThreads(std::size_t threads, Work work);
  SliceThreads(const SliceThreads&) = delete;
  SliceThreads& operator=(const SliceThreads&) = delete;
  ~SliceThreads();

  /// Calls the work function for each slice, and returns when all are done. Each slice goes to
  /// whichever thread is free, so a thread that is slow to wake delays nothing.
  void run(std::size_t slices);

 private:
  struct CSCAM_PIXEL_PRIVATE Implementation;
  std::unique_ptr<Implementation> implementation_;
};

}  // namespace cscam::pixel
