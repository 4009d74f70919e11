// The controls of each kind of device.
#pragma once

#include <linux/videodev2.h>

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "camera/control_values.hpp"
#include "v4l2/base/settings.hpp"

namespace cscam::v4l2 {

/// One row of a table of controls: what QUERYCTRL reports.
struct Control {
  std::uint32_t id;
  const char* name;
  v4l2_ctrl_type type;
  std::int32_t minimum = 0;
  std::int32_t maximum = 0;
  std::int32_t step = 0;
  std::int32_t default_value = 0;
  bool read_only = false;
  /// Whether QUERYCTRL reports it. The others can be read by their ids.
  bool listed = true;

  /// A V4L2_CTRL_TYPE_CTRL_CLASS entry only names its class, and has no value.
  bool has_value() const { return type != V4L2_CTRL_TYPE_CTRL_CLASS; }
  std::uint32_t flags() const;
  /// Its name as v4l2-ctl spells it, such as horizontal_flip.
  std::string identifier() const;
  /// The closest value that the control can have.
  std::int32_t nearest(std::int32_t value) const;
};

/// The controls of one kind of device, and their current values. A Context owns them, and the
/// device's mutex guards the values. To add a control, add a row to a table in controls.cpp and
/// give it an effect in `control_values`.
class Controls {
 public:
  /// Throws std::runtime_error if a default names no control, or a value that it cannot have.
  Controls(Kind kind, std::span<const ControlDefault> defaults);

  /// In the order of their ids.
  std::span<const Control> all() const { return all_; }
  /// Null if there is none.
  const Control* find(std::uint32_t id) const;

  std::int32_t& operator[](const Control& control) { return values_[&control - all_.data()]; }
  std::int32_t operator[](const Control& control) const { return values_[&control - all_.data()]; }

  camera::ControlValues control_values() const;

 private:
  void set_default(const ControlDefault& chosen);

  std::vector<Control> all_;
  std::vector<std::int32_t> values_;
};

}  // namespace cscam::v4l2
