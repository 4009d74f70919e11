// The backend of a camera's two nodes.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "v4l2/core/backend.hpp"
#include "v4l2/core/handle.hpp"

namespace cscam::v4l2 {

/// Connects one handle to the camera: as a reader on the capture node, or as the producer on the
/// input node. The handle's OpenFile owns it, and the device's mutex guards it.
class CameraBackend final : public Backend {
 public:
  explicit CameraBackend(Handle& handle) : handle_(handle), client_(handle.client) {}

  bool apply_quirk(const Quirk& quirk) override;

  bool has_discrete_sizes() const override { return handle_.role == Role::capture; }
  Format try_format(Role direction, const FormatRequest& request) const override;
  Outcome may_set_format() const override;
  Outcome set_format(Role direction, const FormatRequest& request, const Format& reply) override;
  Outcome get_interval(std::uint32_t buffer_type, camera::Interval& interval) const override;
  Outcome set_interval(std::uint32_t buffer_type,
                       std::optional<camera::Interval> interval) override;

  void set_control(const Control& control, std::int32_t value) override;
  bool has_event(std::uint32_t type) const override;

  Outcome make_queue(const QueueSetup& setup, std::unique_ptr<Queue>& queue) override;
  Outcome start_file_io(ChargeRef charge) override;
  unsigned poll() override;
  bool copies_timestamps() const override { return false; }
  Outcome end_of_stream() const override;

 private:
  /// The interval at which this client's frames really come or go.
  camera::Interval actual_interval() const;

  Handle& handle_;
  Client& client_;
};

}  // namespace cscam::v4l2
