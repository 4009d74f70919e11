#include "feed/decode/snapshots.hpp"

extern "C" {
#include <libavutil/adler32.h>
}

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <optional>
#include <stdexcept>
#include <thread>
#include <utility>
#include <vector>

#include "feed/decode/absence.hpp"
#include "system/log.hpp"

namespace cscam::feed {
namespace {

/// Of the first plane, which is enough to tell one picture from another.
std::uint32_t checksum_of(const AVFrame& frame) {
  const int bytes = av_image_get_linesize(static_cast<AVPixelFormat>(frame.format), frame.width, 0);
  std::uint32_t sum = 1;
  for (std::ptrdiff_t line = 0; bytes > 0 && line < frame.height; ++line)
    sum = av_adler32_update(sum, frame.data[0] + line * frame.linesize[0], bytes);
  return sum;
}

/// Passes a video through, and refreshes a single picture. The caller of `open_frame_source` owns
/// it, and uses it on the main thread.
class RefreshingSource final : public FrameSource {
 public:
  using Fetch = std::function<std::unique_ptr<FrameSource>()>;

  explicit RefreshingSource(Fetch fetch) : fetch_(std::move(fetch)), source_(fetch_()) {}

  std::optional<DecodedFrame> next() override {
    if (refreshing_) return std::exchange(picture_is_due_, false) ? picture_ : std::nullopt;
    std::optional<DecodedFrame> decoded = source_->next();
    if (decoded && ++frames_ == 1 && decoded->is_picture) keep(*decoded);
    return decoded;
  }

  bool rewind() override {
    if (frames_ != 1 || !picture_) return source_->rewind();
    refreshing_ = picture_is_due_ = true;
    // The picture is given again meanwhile, or the camera might take the silence for a failure.
    std::this_thread::sleep_until(std::min(next_fetch_, Clock::now() + longest_sleep));
    if (Clock::now() >= next_fetch_) refresh();
    return true;
  }

  AVRational rate() const override { return source_->rate(); }
  bool states_rate() const override { return !refreshing_ && source_->states_rate(); }
  bool is_live() const override { return refreshing_ || source_->is_live(); }
  void keep_every_frame() override { source_->keep_every_frame(); }
  bool may_change() const override { return picture_.has_value(); }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr std::chrono::milliseconds shortest_interval{100};
  static constexpr std::chrono::seconds longest_interval{10};
  /// For a picture that has been seen to change.
  static constexpr std::chrono::seconds longest_camera_interval{1};
  static constexpr std::chrono::milliseconds longest_sleep{400};

  void keep(const DecodedFrame& decoded) {
    frame_ = own(av_frame_clone(decoded.frame));
    profile_.assign(decoded.profile.begin(), decoded.profile.end());
    picture_ = decoded;
    picture_->frame = frame_.get();
    picture_->profile = profile_;
    picture_->time.reset();
    picture_->duration = 0;
    picture_->backlog.reset();
  }

  void refresh() {
    const Clock::time_point start = Clock::now();
    try {
      std::unique_ptr<FrameSource> fresh = fetch_();
      const std::optional<DecodedFrame> decoded = fresh->next();
      if (decoded && checksum_of(*decoded->frame) != checksum_of(*frame_)) {
        keep(*decoded);
        last_change_ = start;
        has_changed_ = true;
      }
      // The first connection was to a stream, which broke off after one frame.
      if (decoded && fresh->is_live() && fresh->next()) {
        source_ = std::move(fresh);
        refreshing_ = false;
        picture_.reset();
      }
    } catch (const SourceAbsent&) {
      // A camera has dropped out. A photo stays when its server goes.
      if (has_changed_) throw;
    } catch (const std::runtime_error& error) {
      // The server may have been writing the picture as it sent it.
      if (!std::exchange(has_warned_, true))
        log::warning("{}; keeping its last picture", error.what());
    }
    next_fetch_ = start + std::clamp<Clock::duration>(
                              (start - last_change_) / 4, shortest_interval,
                              has_changed_ ? longest_camera_interval : longest_interval);
  }

  const Fetch fetch_;
  std::unique_ptr<FrameSource> source_;
  std::size_t frames_ = 0;
  /// A copy of the newest picture, which points to `frame_` and `profile_`.
  std::optional<DecodedFrame> picture_;
  Owned<AVFrame> frame_;
  std::vector<std::uint8_t> profile_;
  bool refreshing_ = false;
  bool picture_is_due_ = false;
  bool has_changed_ = false;
  bool has_warned_ = false;
  Clock::time_point last_change_ = Clock::now();
  Clock::time_point next_fetch_ = last_change_ + shortest_interval;
};

}  // namespace

std::unique_ptr<FrameSource> open_refreshing(std::function<std::unique_ptr<FrameSource>()> fetch) {
  return std::make_unique<RefreshingSource>(std::move(fetch));
}

}  // namespace cscam::feed
