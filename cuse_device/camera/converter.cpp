#include "camera/converter.hpp"

#include <algorithm>
#include <limits>
#include <new>
#include <utility>

#include "system/bytes.hpp"
#include "system/log.hpp"

namespace cscam::camera {
namespace {

/// The serial numbers of a producer's pictures never get this high.
constexpr std::uint64_t placeholder_serial = std::numeric_limits<std::uint64_t>::max();

}  // namespace

FrameRef SharedDecoder::decode(const Picture& picture) {
  const MutexLock lock{mutex_};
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

void SharedDecoder::free_memory() {
  if (!mutex_.try_lock()) return;
  const MutexLock lock{mutex_, std::adopt_lock};
  decoder_.reset();
  pool_ = {};
  decoded_ = {};
}

Converter::Converter(const Target& target, SharedDecoder& decoder, unsigned threads)
    : target_(target), decoder_(decoder), threads_(threads) {}

FrameRef Converter::convert(const Picture& picture, const ControlValues& controls,
                            TargetBuffer buffer) {
  if (is_cached(picture.serial, controls)) return result_.frame;
  if (picture.serial != placeholder_serial) canvas_.reset();
  if (picture.serial == result_.serial && target_.frames == Target::Frames::shared) buffer.reset();
  // Drop the last result first, so that the pool can reuse its frame while that is in the cache.
  result_ = {};
  try {
    const bool had_buffer = buffer != nullptr;
    FrameRef frame = convert_uncached(picture, controls, buffer);
    result_.serial = picture.serial;
    // The reader and the producer will each want their own buffer back.
    if ((had_buffer && !buffer) || frame == picture.frame || frame == picture.deinterlaced)
      return frame;
    result_.frame = std::move(frame);
  } catch (const std::bad_alloc&) {
    log::debug("dropped a frame: out of memory");
  } catch (const std::exception& error) {
    log::debug("dropped a frame: {}", error.what());
  }
  result_controls_ = controls;
  return result_.frame;
}

FrameRef Converter::convert(const Placeholder& placeholder, ControlValues controls,
                            Clock::time_point time) {
  // Cropping and rotation apply only to the producer's pictures.
  controls.framing = {};
  if (placeholder.kind == Placeholder::Kind::image) {
    return convert(
        {placeholder.image, placeholder_serial, {.over_black = true}, placeholder.presentation},
        controls);
  }
  if (!canvas_) canvas_ = FramePool{}.acquire(canvas_format(target_.format.picture_size()));
  if (!canvas_) return nullptr;
  if (placeholder.kind == Placeholder::Kind::bars) {
    draw_bars(*canvas_, time);
    result_ = {};
  }
  return convert({canvas_, placeholder_serial}, controls);
}

bool Converter::is_cached(std::uint64_t serial, const ControlValues& controls) const {
  return result_.frame && result_.serial == serial && result_controls_ == controls;
}

FrameRef Converter::convert_uncached(const Picture& picture, const ControlValues& controls,
                                     TargetBuffer& buffer) {
  const bool progressive = picture.deinterlaced && target_.format.field() == pixel::Field::none;
  const FrameRef& frame = progressive ? picture.deinterlaced : picture.frame;
  const pixel::FrameFormat& stated = frame->format();
  const pixel::FrameFormat format =
      progressive ? pixel::FrameFormat{stated.pixel_format(), stated.size(), stated.colorimetry(),
                                       pixel::Field::none, stated.strides()}
                  : stated;
  const bool shares = target_.frames == Target::Frames::shared;
  const bool may_pass_through = shares && controls == ControlValues{};
  if (!format.pixel_format().compressed) {
    // Readers must not see what is in the producer's padding, and the canvas will be redrawn.
    // HLG's format says PQ, so it needs converting even for a target of that format.
    const bool shareable = !format.padded() && frame != canvas_ && !picture.content.hlg;
    if (may_pass_through && shareable && format == target_.format) return pass_through(frame);
    return run_plan({format, controls, picture.content, picture.presentation, Route::planned},
                    frame->bytes(), buffer);
  }
  const FrameRef raw = decoder_.decode(picture);
  if (!raw) return nullptr;
  if (may_pass_through && target_.format.pixel_format().compressed &&
      format.size() == target_.format.size() &&
      picture.frame->bytes().size() <= target_.format.frame_bytes()) {
    return pass_through(picture.frame);
  }
  // A channel may repeat this result in place of corrupt frames, so no reader's buffer may hold it.
  TargetBuffer none;
  return run_plan({raw->format(), controls, {}, picture.presentation, Route::decoded}, raw->bytes(),
                  shares ? none : buffer);
}

FrameRef Converter::pass_through(const FrameRef& frame) {
  if (!plan_inputs_ || plan_inputs_->route != Route::unchanged) {
    plan_.reset();
    pool_ = {};
    stages_ = {"unchanged"};
    plan_inputs_ = {.source = target_.format, .route = Route::unchanged};
  }
  return frame;
}

FrameRef Converter::run_plan(const PlanInputs& inputs, std::span<const std::uint8_t> source,
                             TargetBuffer& buffer) {
  if (plan_inputs_ != inputs) {
    plan_inputs_.reset();
    plan_.emplace(inputs.source, target_.format,
                  pixel::PlanOptions{inputs.controls.adjustments, threads_},
                  pixel::Rendering{target_.intent, inputs.content}, inputs.controls.framing,
                  inputs.controls.quality, inputs.presentation);
    stages_ = plan_->stages();
    if (inputs.route == Route::decoded) stages_.insert(stages_.begin(), "decode JPEG");
    plan_inputs_ = inputs;
  }
  const std::shared_ptr<Frame> frame =
      buffer ? std::make_shared<Frame>(target_.format, std::exchange(buffer, nullptr),
                                       target_.format.frame_bytes())
             : pool_.acquire(target_.format);
  if (!frame) return nullptr;
  const std::size_t used = plan_->run(pixel::view_of(inputs.source, source),
                                      pixel::view_of(target_.format, frame->memory()));
  if (used == 0) return nullptr;
  frame->set_payload(target_.format, used);
  ++conversions_;
  return frame;
}

}  // namespace cscam::camera
