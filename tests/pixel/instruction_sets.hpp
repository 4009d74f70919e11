// Runs the kernels of Highway and libyuv as an older processor would.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

namespace cscam::test {

struct InstructionSet {
  std::int64_t highway_target;
  std::string_view name;
};

/// Those that this processor has and the library has kernels for, the best first.
const std::vector<InstructionSet>& instruction_sets();

/// While it lives, new plans use nothing better than `set`.
class InstructionLimit {
 public:
  explicit InstructionLimit(const InstructionSet& set);
  InstructionLimit(const InstructionLimit&) = delete;
  InstructionLimit& operator=(const InstructionLimit&) = delete;
  ~InstructionLimit();
};

}  // namespace cscam::test
