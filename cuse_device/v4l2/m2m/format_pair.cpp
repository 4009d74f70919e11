#include "v4l2/m2m/format_pair.hpp"

#include <algorithm>

#include "v4l2/core/backend.hpp"
#include "v4l2/core/context.hpp"
#include "v4l2/format/selection.hpp"

namespace cscam::v4l2 {
namespace {

/// A memory-to-memory buffer always holds a whole picture, never a single field.
FormatRequest without_alternate(FormatRequest request) {
  if (request.field == pixel::Field::alternate) request.field = pixel::Field::none;
  return request;
}

pixel::Rectangle all_of(const Client& client) {
  return {.size = client.format.frame.picture_size()};
}

}  // namespace

FormatPair::FormatPair(Context& context, const Settings& settings)
    : context_(context), settings_(settings) {
  update_capture();
}

Client& FormatPair::client(Role role) const {
  return context_.side(role).clients.front();
}

bool FormatPair::app_trusts_converters() const {
  const Quirk* const quirk = client(Role::capture).quirk;
  return quirk && quirk->trusts_converters;
}

Format FormatPair::adjust(Role role, FormatRequest request) const {
  request = without_alternate(request);
  return role == Role::input ? context_.input.negotiator.adjust(request, client(role))
                             : adjust_capture(request);
}

Format FormatPair::adjust_capture(FormatRequest request) const {
  if (settings_.kind != Kind::converter) {
    request.size = context_.source.size;
    request.field = pixel::Field::none;
  }
  const bool flagged = request.set_csc;
  request.set_csc = flagged || app_trusts_converters();
  const Client& capture = client(Role::capture);
  // The client's quirk is left out, because its colorimetry applies only to cameras.
  Format format = context_.capture.negotiator.adjust(request, {capture.format, capture.replies});
  format.set_csc = flagged;
  const auto ordinary = [](const auto& value) { return !value || pixel::is_ordinary(*value); };
  if (app_trusts_converters() && ordinary(request.colour.colorspace) &&
      ordinary(request.colour.transfer))
    format.intent = pixel::Intent::look;
  return format;
}

// The "Commit Points" of the kernel's pages: a codec's coded format governs both queues.
Outcome FormatPair::may_set(Role role, const Format& reply) const {
  const Client& own = client(role);
  const Client& other = client(role == Role::input ? Role::capture : Role::input);
  if (other.owner && own.format.frame.pixel_format().compressed)
    return {EBUSY, "the coded format is fixed while either queue has buffers"};
  if (!own.owner) return success;
  if (role == Role::input || !in_capture_setup_) return {EBUSY, "buffers are allocated"};
  if (reply.frame.plane_count() != own.format.frame.plane_count())
    return {EBUSY, "the allocated buffers have another number of planes"};
  return success;
}

Outcome FormatPair::charge_for_coded_size(pixel::Size size) const {
  const Client& capture = client(Role::capture);
  if (settings_.kind != Kind::jpeg_encoder || !capture.queue) return success;
  const pixel::FrameFormat coded{capture.format.frame.pixel_format(), size, {}};
  if (capture.queue->charge_for_frames_of(coded.frame_bytes())) return success;
  return {EBUSY, "at this size the capture buffers would pass --max-client-memory or --max-memory"};
}

Outcome FormatPair::set(Role role, const FormatRequest& request, const Format& reply) {
  if (const Outcome allowed = may_set(role, reply); allowed.failed()) return allowed;
  if (role == Role::input) {
    const Outcome charged = charge_for_coded_size(reply.frame.picture_size());
    if (charged.failed()) return charged;
  }
  Client& own = client(role);
  const bool echoes_worst_case = own.format.frame.pixel_format().compressed &&
                                 request.sizes[0] == own.format.frame.frame_bytes();
  own.format = reply;
  if (role == Role::input) {
    crop_.reset();
    update_capture();
    return success;
  }
  compose_.reset();
  chosen_ = without_alternate(request);
  chosen_->size = own.format.frame.size();
  // A stride that was ignored now must not take effect when the output format next changes.
  chosen_->strides = own.format.frame.padded() ? own.format.frame.strides() : pixel::Strides{};
  if (echoes_worst_case) chosen_->sizes = {};
  if (!request.set_csc && !app_trusts_converters() && !settings_.implicit_csc)
    chosen_->colour = {.premultiplied = request.colour.premultiplied};
  return success;
}

void FormatPair::update_capture() {
  const pixel::FrameFormat& source = client(Role::input).format.frame;
  context_.source.format = source;
  const bool encodes = settings_.kind == Kind::jpeg_encoder;
  context_.source.size = encodes && crop_ ? crop_->size : source.picture_size();
  Client& capture = client(Role::capture);
  const pixel::FrameFormat present = capture.format.frame;
  // A converter's capture format follows its output format only until it has capture buffers.
  const bool converts = settings_.kind == Kind::converter;
  const pixel::FrameFormat& model =
      converts && !capture.owner && context_.capture.negotiator.find(source.pixel_format().fourcc)
          ? source
          : present;
  capture.replies = {};
  FormatRequest request = chosen_.value_or(FormatRequest{
      .fourcc = model.pixel_format().fourcc, .size = model.size(), .field = model.field()});
  // Padding was chosen for lines of another length.
  if (!converts && present.size().width !=
                       pixel::FrameFormat{present.pixel_format(), source.size(), {}}.size().width)
    request.strides = {};
  const PlaneSizes allocated = capture.format.sizes;
  capture.format = adjust_capture(request);
  if (encodes && capture.owner) capture.format.sizes = allocated;
  if (!capture.owner && !chosen_) compose_.reset();
}

bool FormatPair::set_coded_size(pixel::Size size) {
  pixel::FrameFormat& coded = client(Role::input).format.frame;
  if (coded.size() == size) return false;
  coded = {coded.pixel_format(), size, coded.colorimetry()};
  update_capture();
  return true;
}

std::optional<pixel::Rectangle> FormatPair::selection(Role role, std::uint32_t target) const {
  const bool crops = target <= V4L2_SEL_TGT_CROP_BOUNDS;
  const bool composes = target >= V4L2_SEL_TGT_COMPOSE && target <= V4L2_SEL_TGT_COMPOSE_PADDED;
  const pixel::Rectangle whole = all_of(client(role));
  if (settings_.kind == Kind::jpeg_decoder) {
    if (role != Role::capture || !(crops || composes)) return std::nullopt;
    // The frame may have been rounded up to its subsampling.
    if (target == V4L2_SEL_TGT_COMPOSE_PADDED) return whole;
    return pixel::Rectangle{.size = {std::min(context_.source.size.width, whole.size.width),
                                     std::min(context_.source.size.height, whole.size.height)}};
  }
  if (role == Role::input && crops)
    return target == V4L2_SEL_TGT_CROP ? crop_.value_or(whole) : whole;
  if (role == Role::capture && composes && settings_.kind == Kind::converter)
    return target == V4L2_SEL_TGT_COMPOSE ? compose_.value_or(whole) : whole;
  return std::nullopt;
}

Outcome FormatPair::select(Role role, std::uint32_t target, const v4l2_rect& wanted,
                           std::uint32_t flags) {
  const std::optional<pixel::Rectangle> present = selection(role, target);
  if (!present || (target != V4L2_SEL_TGT_CROP && target != V4L2_SEL_TGT_COMPOSE))
    return no_such_selection;
  // A decoder neither crops nor scales, so its rectangles stay as they are.
  const bool fixed = settings_.kind == Kind::jpeg_decoder;
  const pixel::Rectangle adjusted =
      fixed ? *present : adjust_selection(client(role).format.frame, wanted, flags);
  if (!meets_constraints(adjusted, wanted, flags))
    return {ERANGE, "no possible rectangle meets the constraint flags"};
  if (fixed) return success;
  if (const Outcome charged = charge_for_coded_size(adjusted.size); charged.failed())
    return charged;
  if (role == Role::input) {
    crop_ = adjusted;
  } else {
    compose_ = adjusted;
  }
  if (settings_.kind == Kind::jpeg_encoder) update_capture();
  return success;
}

void FormatPair::apply_selections(pixel::Framing& framing) const {
  framing.crop = crop_;
  if (settings_.kind != Kind::converter) return;
  framing.compose = compose_;
  if (!compose_ && app_trusts_converters()) framing.compose = all_of(client(Role::capture));
}

}  // namespace cscam::v4l2
