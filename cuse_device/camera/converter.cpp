#include "camera/converter.hpp"

#include <algorithm>
#include <limits>
#include <new>
#include <utility>

#include "system/bytes.hpp"
#include "system/log.hpp"

namespace cscam::camera {
namespace {

/// No producer's picture gets this far.
constexpr std::uint64_t placeholder_serial = std::numeric_limits<std::uint64_t>::max();

}  // namespace

FrameRef SharedDecoder::decode(const Picture& picture) {
  const std::scoped_lock lock{mutex_};
  if (decoded_.serial == picture.serial) return decoded_.frame;
  decoded_ = {nullptr, picture.serial};
  if (!decoder_) decoder_.emplace(limit_);
  const auto raw = decoder_->decode(picture.frame->bytes());
  if (!raw) {
    ++corrupt_;
    log::debug("dropped a corrupt frame: {}", decoder_->error());
    return nullptr;
  }
  const std::shared_ptr<Frame> frame = pool_.acquire(raw->format);
  if (!frame) return nullptr;
  const pixel::FrameView view = pixel::view_of(raw->format, frame->memory());
  for (std::size_t plane = 0; plane < raw->format.plane_count(); ++plane) {
    const std::span<std::uint8_t> to = view.planes[0][plane];
    copy_bytes(raw->view.planes[0][plane].first(to.size()), to);
  }
  return decoded_.frame = frame;
}

void SharedDecoder::rest() {
  const std::unique_lock lock{mutex_, std::try_to_lock};
  if (!lock) return;
  decoder_.reset();
  pool_ = {};
  decoded_ = {};
}

Converter::Converter(const Target& target, SharedDecoder& decoder, unsigned threads)
    : target_(target), decoder_(decoder), threads_(threads) {}

FrameRef Converter::convert(const Picture& picture, const ControlValues& tuning,
                            TargetBuffer room) {
  if (is_current(picture.serial, tuning)) return result_.frame;
  if (picture.serial != placeholder_serial) canvas_.reset();
  // Dropped first, so that the pool can reuse the frame while it is warm in the cache.
  result_ = {};
  try {
    const bool offered = room != nullptr;
    FrameRef frame = produce(picture, tuning, room);
    if (offered && !room) return frame;
    result_ = {std::move(frame), picture.serial};
  } catch (const std::bad_alloc&) {
    log::debug("dropped a frame: out of memory");
  } catch (const std::exception& error) {
    log::debug("dropped a frame: {}", error.what());
  }
  result_tuning_ = tuning;
  return result_.frame;
}

FrameRef Converter::convert(const Placeholder& placeholder, ControlValues tuning,
                            Clock::time_point time) {
  // It is upright already.
  tuning.framing = {};
  if (placeholder.kind == Placeholder::Kind::image) {
    return convert({placeholder.image, placeholder_serial, {.over_black = true}}, tuning);
  }
  if (!canvas_) canvas_ = FramePool{}.acquire(canvas_format(target_.format.picture_size()));
  if (!canvas_) return nullptr;
  if (placeholder.kind == Placeholder::Kind::bars) {
    draw_bars(*canvas_, time);
    result_ = {};
  }
  return convert({canvas_, placeholder_serial}, tuning);
}

bool Converter::is_current(std::uint64_t serial, const ControlValues& tuning) const {
  return result_.frame && result_.serial == serial && result_tuning_ == tuning;
}

FrameRef Converter::produce(const Picture& picture, const ControlValues& tuning,
                            TargetBuffer& room) {
  const bool whole = picture.deinterlaced && target_.format.field() == pixel::Field::none;
  const FrameRef& frame = whole ? picture.deinterlaced : picture.frame;
  const pixel::FrameFormat& stated = frame->format();
  const pixel::FrameFormat format =
      whole ? pixel::FrameFormat{stated.pixel_format(), stated.size(), stated.colorimetry(),
                                 pixel::Field::none, stated.strides()}
            : stated;
  const bool shares = target_.frames == Target::Frames::shared;
  const bool neutral = shares && tuning == ControlValues{};
  if (!format.pixel_format().compressed) {
    // The producer's padding is its own business, and the canvas is drawn on again.
    const bool shareable = !format.padded() && frame != canvas_;
    if (neutral && shareable && format == target_.format) return unchanged(frame);
    return run_plan({format, tuning, picture.content, Route::planned}, frame->bytes(), room);
  }
  const FrameRef raw = decoder_.decode(picture);
  if (!raw) return nullptr;
  if (neutral && target_.format.pixel_format().compressed &&
      format.size() == target_.format.size() &&
      picture.frame->bytes().size() <= target_.format.frame_bytes()) {
    return unchanged(picture.frame);
  }
  // The result may have to stand in for corrupt frames later.
  TargetBuffer none;
  return run_plan({raw->format(), tuning, {}, Route::decoded}, raw->bytes(), shares ? none : room);
}

FrameRef Converter::unchanged(const FrameRef& frame) {
  if (!job_ || job_->route != Route::unchanged) {
    plan_.reset();
    pool_ = {};
    stages_ = {"unchanged"};
    job_ = {.source = target_.format, .route = Route::unchanged};
  }
  return frame;
}

FrameRef Converter::run_plan(const Job& job, std::span<const std::uint8_t> source,
                             TargetBuffer& room) {
  if (job_ != job) {
    job_.reset();
    plan_.emplace(job.source, target_.format, pixel::PlanOptions{job.tuning.adjustments, threads_},
                  pixel::Rendering{target_.intent, job.content}, job.tuning.framing,
                  job.tuning.quality);
    stages_ = plan_->stages();
    if (job.route == Route::decoded) stages_.insert(stages_.begin(), "decode JPEG");
    job_ = job;
  }
  const std::shared_ptr<Frame> frame =
      room ? std::make_shared<Frame>(target_.format, std::exchange(room, nullptr),
                                     target_.format.frame_bytes())
           : pool_.acquire(target_.format);
  if (!frame) return nullptr;
  const std::size_t used = plan_->run(pixel::view_of(job.source, source),
                                      pixel::view_of(target_.format, frame->memory()));
  if (used == 0) return nullptr;
  frame->describe(target_.format, used);
  ++conversions_;
  return frame;
}

}  // namespace cscam::camera
