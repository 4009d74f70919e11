#include "v4l2/format_pair.hpp"

#include "v4l2/context.hpp"

namespace cscam::v4l2 {
namespace {

/// Each buffer is a whole picture here.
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

bool FormatPair::is_trusted() const {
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
  request.set_csc = flagged || is_trusted();
  const Client& capture = client(Role::capture);
  // What its quirk says of cameras does not apply.
  Format format = context_.capture.negotiator.adjust(request, {capture.format, capture.replies});
  format.set_csc = flagged;
  const auto ordinary = [](const auto& label) { return !label || pixel::is_ordinary(*label); };
  if (is_trusted() && ordinary(request.colour.colorspace) && ordinary(request.colour.transfer))
    format.intent = pixel::Intent::look;
  return format;
}

Outcome FormatPair::set(Role role, const FormatRequest& request, const Format& reply) {
  Client& own = client(role);
  if (role == Role::input && settings_.kind != Kind::converter && client(Role::capture).owner)
    return {EBUSY, "the capture queue's buffers depend on it"};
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
  // What the reply shows was not meant must not come back to life with the next output format.
  chosen_->strides = own.format.frame.padded() ? own.format.frame.strides() : pixel::Strides{};
  if (echoes_worst_case) chosen_->sizes = {};
  if (!request.set_csc && !is_trusted() && !settings_.implicit_csc)
    chosen_->colour = {.premultiplied = request.colour.premultiplied};
  return success;
}

void FormatPair::update_capture() {
  const pixel::FrameFormat& source = client(Role::input).format.frame;
  context_.source.format = source;
  context_.source.size = source.picture_size();
  Client& capture = client(Role::capture);
  const pixel::FrameFormat present = capture.format.frame;
  // A converter's buffers fix its shape.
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
  capture.format = adjust_capture(request);
  if (!capture.owner && !chosen_) compose_.reset();
}

bool FormatPair::follow(pixel::Size size) {
  pixel::FrameFormat& coded = client(Role::input).format.frame;
  if (coded.size() == size) return false;
  coded = {coded.pixel_format(), size, coded.colorimetry()};
  update_capture();
  return true;
}

std::optional<pixel::Rectangle> FormatPair::selection(Role role, std::uint32_t target) const {
  const bool crops = role == Role::input && target <= V4L2_SEL_TGT_CROP_BOUNDS;
  const bool composes = role == Role::capture && target >= V4L2_SEL_TGT_COMPOSE &&
                        target <= V4L2_SEL_TGT_COMPOSE_PADDED;
  const pixel::Rectangle whole = all_of(client(role));
  if (settings_.kind == Kind::jpeg_decoder && composes) {
    // The frame may have been rounded up to its subsampling.
    return target <= V4L2_SEL_TGT_COMPOSE_DEFAULT ? pixel::Rectangle{.size = context_.source.size}
                                                  : whole;
  }
  if (settings_.kind != Kind::converter || !(crops || composes)) return std::nullopt;
  return target == V4L2_SEL_TGT_CROP      ? crop_.value_or(whole)
         : target == V4L2_SEL_TGT_COMPOSE ? compose_.value_or(whole)
                                          : whole;
}

bool FormatPair::select(Role role, std::uint32_t target, const pixel::Rectangle& wanted) {
  if (!selection(role, target) || (target != V4L2_SEL_TGT_CROP && target != V4L2_SEL_TGT_COMPOSE))
    return false;
  if (settings_.kind == Kind::converter)
    (role == Role::input ? crop_ : compose_) =
        pixel::nearest_rectangle(client(role).format.frame, wanted);
  return true;
}

void FormatPair::frame(pixel::Framing& framing) const {
  if (settings_.kind != Kind::converter) return;
  framing.crop = crop_;
  framing.compose = compose_;
  if (!compose_ && is_trusted()) framing.compose = all_of(client(Role::capture));
}

}  // namespace cscam::v4l2
