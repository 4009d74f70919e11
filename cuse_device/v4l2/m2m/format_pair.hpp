// The formats and selection rectangles of a memory-to-memory handle.
#pragma once

#include <optional>

#include "cscam/pixel/framing.hpp"
#include "v4l2/base/outcome.hpp"
#include "v4l2/base/settings.hpp"
#include "v4l2/base/transport.hpp"
#include "v4l2/format/format.hpp"

namespace cscam::v4l2 {

struct Client;
struct Context;

/// Keeps the capture format consistent with the output format: it follows the output format in
/// everything that the client has not chosen. An M2mBackend owns it, and the device's mutex guards
/// it.
class FormatPair {
 public:
  /// The context must have one client on each side. Both arguments must outlive this object.
  FormatPair(Context& context, const Settings& settings);

  Client& client(Role role) const;

  /// `adjust` is TRY_FMT. `set` is S_FMT, and takes the reply that `adjust` gave.
  Format adjust(Role role, FormatRequest request) const;
  Outcome set(Role role, const FormatRequest& request, const Format& reply);

  /// Sets the output format to the size in a JPEG header. Returns whether the size changed.
  bool set_coded_size(pixel::Size size);
  /// A decoder's Capture Setup lasts from a source-change event until decoding resumes. Meanwhile
  /// the capture format may be set although its queue has buffers.
  void begin_capture_setup() { in_capture_setup_ = true; }
  void end_capture_setup() { in_capture_setup_ = false; }

  /// G_SELECTION of a V4L2_SEL_TGT_*. Empty if that side has no such target.
  std::optional<pixel::Rectangle> selection(Role role, std::uint32_t target) const;
  /// S_SELECTION. Takes the nearest rectangle that the V4L2_SEL_FLAG_* in `flags` allow.
  Outcome select(Role role, std::uint32_t target, const v4l2_rect& wanted, std::uint32_t flags);
  /// Copies the crop and compose rectangles into `framing`.
  void apply_selections(pixel::Framing& framing) const;

 private:
  Format adjust_capture(FormatRequest request) const;
  Outcome may_set(Role role, const Format& reply) const;
  /// Before an encoder's coded size changes: counts its capture buffers as frames of that size.
  Outcome charge_for_coded_size(pixel::Size size) const;
  void update_capture();
  /// Whether the client's app has `Quirk::trusts_converters`.
  bool app_trusts_converters() const;

  Context& context_;
  const Settings& settings_;
  /// What the client set on the capture side.
  std::optional<FormatRequest> chosen_;
  std::optional<pixel::Rectangle> crop_;
  /// If this is empty, the whole frame is written, and the picture keeps its aspect ratio between
  /// borders.
  std::optional<pixel::Rectangle> compose_;
  bool in_capture_setup_ = false;
};

}  // namespace cscam::v4l2
