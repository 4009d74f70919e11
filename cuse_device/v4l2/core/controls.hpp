// The controls of each kind of device.
#pragma once

#include <linux/videodev2.h>

#include <cstdint>
#include <span>
#include <vector>

#include "camera/control_values.hpp"
#include "v4l2/core/settings.hpp"

namespace cscam::v4l2 {

struct Control {
  std::uint32_t id;
  const char* name;
  v4l2_ctrl_type type;
  std::int32_t minimum = 0;
  std::int32_t maximum = 0;
  std::int32_t step = 0;
  std::int32_t initial = 0;
  bool read_only = false;
  /// Whether QUERYCTRL reports it. The others can be read by their ids.
  bool listed = true;

  /// The entry that only names the class has no value.
  bool has_value() const { return type != V4L2_CTRL_TYPE_CTRL_CLASS; }
  std::uint32_t flags() const;
  /// The closest value that the control can have.
  std::int32_t nearest(std::int32_t value) const;
};

/// A kind's controls and their values.
class Controls {
 public:
  explicit Controls(Kind kind);

  /// In the order of their ids.
  std::span<const Control> all() const { return all_; }
  /// Null if there is none.
  const Control* find(std::uint32_t id) const;

  std::int32_t& operator[](const Control& control) { return values_[&control - all_.data()]; }
  std::int32_t operator[](const Control& control) const { return values_[&control - all_.data()]; }

  camera::ControlValues tuning() const;

 private:
  std::span<const Control> all_;
  std::vector<std::int32_t> values_;
};

}  // namespace cscam::v4l2
