// Format negotiation: TRY_FMT, and the default format that new clients of a node start with.
#pragma once

#include <optional>
#include <vector>

#include "v4l2/base/settings.hpp"
#include "v4l2/base/transport.hpp"
#include "v4l2/format/format.hpp"
#include "v4l2/format/quirks.hpp"
#include "v4l2/format/replies.hpp"

namespace cscam::v4l2 {

/// What is known of the frames that come in. Readers' default sizes and colorimetry follow it. A
/// Context owns it, and the device's mutex guards it.
struct SourceFormat {
  /// The producer's format, while there is a producer.
  std::optional<pixel::FrameFormat> format;
  /// The format that a source will give once it has started. It is used while there is no producer.
  std::optional<camera::ExpectedFormat> expected;
  /// The picture size of the current producer, or else of the last one.
  pixel::Size size{1280, 720};
  /// The value of a camera's Rotate control, which readers' sizes follow.
  pixel::Rotation rotation = pixel::Rotation::none;

  pixel::Size size_for(Role role) const {
    return role == Role::capture ? pixel::rotated(size, rotation) : size;
  }
};

/// What negotiation knows of one client.
struct ClientFormatState {
  Format format;
  ReplyHistory replies;
  /// Null for an app that is not in the table of quirks.
  const Quirk* quirk = nullptr;
  /// The request of its last S_FMT on a camera. It becomes the node's default format if the client
  /// never streams.
  std::optional<FormatRequest> requested_format;
  /// S_FMT gave it another pixel format or size than it asked for, and it may not have noticed.
  bool format_was_adjusted = false;
};

/// Adjusts format requests for one side of a context, and keeps that side's default format. The
/// QueueSide owns it, and the device's mutex guards it.
class Negotiator {
 public:
  /// `settings` and `source` must outlive it.
  Negotiator(Role role, const Settings& settings, const SourceFormat& source);

  /// The formats that ENUM_FMT lists. A client can still set one that its quirk hides.
  const std::vector<const pixel::PixelFormat*>& formats(const Quirk* quirk) const;
  /// Null unless the node has it.
  const pixel::PixelFormat* find(pixel::Fourcc fourcc) const;
  std::vector<pixel::Size> sizes(const pixel::PixelFormat& format, const Quirk* quirk) const;
  /// The intervals that --modes gives a size, in the order of that option. Empty without --modes.
  std::vector<camera::Interval> mode_intervals(const pixel::PixelFormat& format,
                                               pixel::Size size) const;

  /// The format that a new client starts with.
  Format default_format(const Quirk* quirk) const;

  /// TRY_FMT: returns the nearest possible format, and never fails.
  Format adjust(const FormatRequest& request, const ClientFormatState& client) const;

  /// Under --modes, returns the nearest interval that the format's size has. Otherwise `wanted`.
  std::optional<camera::Interval> adjust_interval(const pixel::FrameFormat& format,
                                                  std::optional<camera::Interval> wanted) const;

  /// Called at every S_FMT: makes this pixel format and size the node's default.
  void set_default_fourcc_and_size(const Format& format);

  /// Called when a client has set a format and closes without having streamed. It must have meant
  /// the format for others, so the field order, strides and colorimetry become the default too.
  void set_default_format(const FormatRequest& request, const ClientFormatState& client);

  /// Returns the node's default format to what it was at start.
  void forget_default_format();

 private:
  /// Colorimetry that was chosen for one colour model. Its encoding and quantization do not apply
  /// to formats of another model.
  struct ModelColorimetry {
    pixel::ColourModel model;
    pixel::ColorimetryRequest request;

    explicit ModelColorimetry(const pixel::Spec& spec);
    ModelColorimetry(const pixel::PixelFormat& format, const pixel::ColorimetryRequest& colorimetry)
        : model(format.model), request(colorimetry) {}
    pixel::ColorimetryRequest applied_to(const pixel::PixelFormat& format) const;
  };

  bool has_modes() const { return role_ == Role::capture && !settings_.modes.empty(); }
  /// Whether the app is offered only sizes of the picture's shape.
  bool keeps_shape(const Quirk* quirk) const;
  /// The default size until a client sets one.
  pixel::Size initial_size() const;
  /// Applies the limits on size, stride and sizeimage.
  Format fit_to_limits(const pixel::PixelFormat& format, const FormatRequest& request,
                       const pixel::Colorimetry& colour) const;
  pixel::Size capture_size(const pixel::PixelFormat& format, const FormatRequest& request,
                           const Quirk* quirk) const;
  /// Like `fit_to_limits`, but also chooses the colorimetry and the intent that a reader gets.
  Format for_reader(const pixel::PixelFormat& format, const FormatRequest& request,
                    const Quirk* quirk) const;
  /// Whether the transfer function and primaries of a SET_CSC request are only the app's guess.
  bool is_guess(const FormatRequest& request, const Quirk* quirk) const;
  pixel::Colorimetry offered_input_colour(const pixel::PixelFormat& format,
                                          const Quirk* quirk) const;
  Format adjust_capture(const pixel::PixelFormat& format, FormatRequest request,
                        const ClientFormatState& client) const;
  Format adjust_input(const pixel::PixelFormat& format, FormatRequest request,
                      const ClientFormatState& client) const;

  const Role role_;
  const Settings& settings_;
  const SourceFormat& source_;
  const std::vector<const pixel::PixelFormat*> formats_;
  std::vector<const pixel::PixelFormat*> raw_formats_;

  /// The node's default format. Its size is 0 x 0 while it follows the source's size.
  FormatRequest default_;
  std::optional<ModelColorimetry> default_colorimetry_;
};

}  // namespace cscam::v4l2
