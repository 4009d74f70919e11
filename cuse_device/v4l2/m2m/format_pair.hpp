// The two formats of a memory-to-memory handle, and its rectangles. The capture format follows the
// output's, in all that the client has not chosen.
#pragma once

#include <optional>

#include "cscam/pixel/framing.hpp"
#include "v4l2/core/outcome.hpp"
#include "v4l2/core/settings.hpp"
#include "v4l2/core/transport.hpp"
#include "v4l2/format/format.hpp"

namespace cscam::v4l2 {

struct Client;
struct Context;

inline constexpr Outcome no_such_selection{EINVAL, "no such selection"};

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
  /// A decoder's Capture Setup lasts from a source-change event until decoding resumes. Meanwhile
  /// the capture format may be set although its queue has buffers.
  void begin_capture_setup() { in_capture_setup_ = true; }
  void end_capture_setup() { in_capture_setup_ = false; }

  /// A V4L2_SEL_TGT_* of one side. Empty if there is none such.
  std::optional<pixel::Rectangle> selection(Role role, std::uint32_t target) const;
  /// S_SELECTION. Takes the nearest rectangle that the V4L2_SEL_FLAG_* in `flags` allow.
  Outcome select(Role role, std::uint32_t target, const v4l2_rect& wanted, std::uint32_t flags);
  /// Fills in the rectangles.
  void frame(pixel::Framing& framing) const;

 private:
  Format adjust_capture(FormatRequest request) const;
  Outcome may_set(Role role, const Format& reply) const;
  /// Before an encoder's coded size changes: counts its capture buffers as frames of that size.
  Outcome charge_for_coded_size(pixel::Size size) const;
  void update_capture();
  bool is_trusted() const;

  Context& context_;
  const Settings& settings_;
  /// What the client set on the capture side.
  std::optional<FormatRequest> chosen_;
  std::optional<pixel::Rectangle> crop_;
  /// Empty: all of the frame is written, with the picture in its own shape between borders.
  std::optional<pixel::Rectangle> compose_;
  bool in_capture_setup_ = false;
};

}  // namespace cscam::v4l2
