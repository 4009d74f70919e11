// Answers requests for a format, and remembers what later clients of a node start from.
#pragma once

#include <optional>
#include <vector>

#include "v4l2/core/settings.hpp"
#include "v4l2/core/transport.hpp"
#include "v4l2/format/format.hpp"
#include "v4l2/format/quirks.hpp"
#include "v4l2/format/replies.hpp"

namespace cscam::v4l2 {

/// What readers' formats are measured against.
struct Source {
  /// The producer's, while there is one.
  std::optional<pixel::FrameFormat> format;
  /// Stands in for it while there is none.
  std::optional<camera::ExpectedFormat> forecast;
  /// Of the present or the last producer's picture.
  pixel::Size size{1280, 720};
  /// A camera's, which readers' sizes follow.
  pixel::Rotation rotation = pixel::Rotation::none;

  pixel::Size size_for(Role role) const {
    return role == Role::capture ? pixel::rotated(size, rotation) : size;
  }
};

/// What negotiation knows of one client.
struct ClientFormatState {
  Format format;
  Replies replies;
  /// Null for an app that has no row.
  const Quirk* quirk = nullptr;
};

class Negotiator {
 public:
  /// Keeps both references.
  Negotiator(Role role, const Settings& settings, const Source& source);

  /// For ENUM_FMT. What a quirk leaves out can still be asked for.
  const std::vector<const pixel::PixelFormat*>& formats(const Quirk* quirk) const;
  /// Null unless the node has it.
  const pixel::PixelFormat* find(pixel::Fourcc fourcc) const;
  std::vector<pixel::Size> sizes(const pixel::PixelFormat& format) const;

  /// The format that a new client starts with.
  Format standing(const Quirk* quirk) const;

  /// TRY_FMT. It adjusts and does not fail.
  Format adjust(const FormatRequest& request, const ClientFormatState& party) const;

  /// S_FMT: later clients start with this pixel format and size.
  void stand(const Format& format);

  /// A client set a format and left without streaming, so it meant it for others: the field order,
  /// strides and labels stand too.
  void set_default_format(const FormatRequest& request, const ClientFormatState& party);

 private:
  /// Labels that were chosen with one colour model in mind.
  struct Labels {
    pixel::ColourModel model;
    pixel::ColorimetryRequest request;

    explicit Labels(const pixel::Spec& spec);
    Labels(const pixel::PixelFormat& format, const pixel::ColorimetryRequest& labels)
        : model(format.model), request(labels) {}
    pixel::ColorimetryRequest applied_to(const pixel::PixelFormat& format) const;
  };

  Format shape(const pixel::PixelFormat& format, const FormatRequest& request,
               const pixel::Colorimetry& colour) const;
  pixel::Size capture_size(const pixel::PixelFormat& format, const FormatRequest& request) const;
  /// Shapes it, with the labels and the intent that a reader gets.
  Format for_reader(const pixel::PixelFormat& format, const FormatRequest& request,
                    const Quirk* quirk) const;
  /// Whether SET_CSC's curve and primaries are only the app's guess.
  bool is_guess(const FormatRequest& request, const Quirk* quirk) const;
  pixel::Colorimetry offered_input_colour(const pixel::PixelFormat& format) const;
  Format adjust_capture(const pixel::PixelFormat& format, FormatRequest request,
                        const ClientFormatState& party) const;
  Format adjust_input(const pixel::PixelFormat& format, FormatRequest request,
                      const ClientFormatState& party) const;

  const Role role_;
  const Settings& settings_;
  const Source& source_;
  const std::vector<const pixel::PixelFormat*> formats_;
  std::vector<const pixel::PixelFormat*> raw_formats_;

  /// Its size is 0 x 0 while it follows the source's.
  FormatRequest standing_;
  std::optional<Labels> standing_labels_;
};

}  // namespace cscam::v4l2
