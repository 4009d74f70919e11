// What each field order keeps in a buffer.
#pragma once

#include "cscam/pixel/frame_format.hpp"

namespace cscam::pixel {

constexpr bool holds_one_field(Field field) {
  return field == Field::top || field == Field::bottom || field == Field::alternate;
}

constexpr bool holds_both_fields(Field field) {
  return field != Field::none && !holds_one_field(field);
}

}  // namespace cscam::pixel
