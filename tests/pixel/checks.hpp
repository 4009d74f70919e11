#pragma once

#include <doctest/doctest.h>
#include <fmt/format.h>

#include "pixel/trial.hpp"

namespace cscam::test {

inline void check(const Trial& trial) {
  const std::string fault = find_fault(trial);
  CHECK_MESSAGE(fault.empty(), fault);
}

inline void check_random(std::uint32_t seed, int count, Variety variety) {
  const Choose choose = seeded(seed);
  for (int index = 0; index < count; ++index) check(random_trial(choose, variety));
}

}  // namespace cscam::test

template <>
struct doctest::StringMaker<cscam::test::Bytes> {
  static String convert(const cscam::test::Bytes& bytes) {
    std::string text;
    for (std::size_t at = 0; at < std::min<std::size_t>(bytes.size(), 48); ++at) {
      text += fmt::format("{} ", bytes[at]);
    }
    return text.c_str();
  }
};
