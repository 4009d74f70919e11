// The two formats of a memory-to-memory handle, and its rectangles. The capture format follows the
// output's, in all that the client has not chosen.
#pragma once

#include <optional>

#include "cscam/pixel/framing.hpp"
#include "v4l2/format.hpp"
#include "v4l2/outcome.hpp"
#include "v4l2/settings.hpp"
#include "v4l2/transport.hpp"

namespace cscam::v4l2 {

struct Client;
struct Context;

/// Used under the device's mutex.
class FormatPair {
 public:
  /// The context has one client on each side. Keeps both references.
  FormatPair(Context& context, const Settings& settings);

  Client& client(Role role) const;

  /// TRY_FMT, and S_FMT with what that gave.
  Format adjust(Role role, FormatRequest request) const;
  Outcome set(Role role, const FormatRequest& request, const Format& reply);

  /// Takes a JPEG stream's own size. Returns whether that is news.
  bool follow(pixel::Size size);

  /// A V4L2_SEL_TGT_* of one side. Empty if there is none such.
  std::optional<pixel::Rectangle> selection(Role role, std::uint32_t target) const;
  /// Takes the nearest that is possible. False if that one cannot be set.
  bool select(Role role, std::uint32_t target, const pixel::Rectangle& wanted);
  /// Fills in the rectangles.
  void frame(pixel::Framing& framing) const;

 private:
  Format adjust_capture(FormatRequest request) const;
  void update_capture();
  bool is_trusted() const;

  Context& context_;
  const Settings& settings_;
  /// What the client set on the capture side.
  std::optional<FormatRequest> chosen_;
  std::optional<pixel::Rectangle> crop_;
  /// Empty: all of the frame is written, with the picture in its own shape between borders.
  std::optional<pixel::Rectangle> compose_;
};

}  // namespace cscam::v4l2
