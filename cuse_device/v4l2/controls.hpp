// The camera's picture controls.
#pragma once

#include <linux/videodev2.h>

#include <array>
#include <cstdint>
#include <span>

#include "cscam/pixel/plan.hpp"

namespace cscam::v4l2 {

struct Control {
  std::uint32_t id;
  const char* name;
  v4l2_ctrl_type type;
  std::int32_t minimum;
  std::int32_t maximum;
  std::int32_t initial;

  /// The entry that only names the class has no value.
  bool has_value() const { return type != V4L2_CTRL_TYPE_CTRL_CLASS; }
  std::int32_t step() const { return has_value() ? 1 : 0; }
  std::uint32_t flags() const;
  /// The closest value that the control can have.
  std::int32_t nearest(std::int32_t value) const;
};

inline constexpr std::size_t control_count = 7;

/// In the order of their ids.
std::span<const Control, control_count> controls();

/// Null if there is none.
const Control* find_control(std::uint32_t id);

class ControlValues {
 public:
  ControlValues();

  std::int32_t& operator[](const Control& control) { return values_[&control - controls().data()]; }
  std::int32_t operator[](const Control& control) const {
    return values_[&control - controls().data()];
  }

  pixel::Adjustments adjustments() const;

 private:
  std::array<std::int32_t, control_count> values_;
};

}  // namespace cscam::v4l2
