#include "pixel/instruction_sets.hpp"

#include <hwy/targets.h>
#include <libyuv/cpu_id.h>

#include "cscam/pixel/plan.hpp"

namespace cscam::test {
namespace {

// Asking the processor is slow in a virtual machine, so it is done once.
const std::int64_t all_targets = hwy::SupportedTargets();
const int all_features = libyuv::InitCpuFlags();

int libyuv_features(std::int64_t target) {
  using namespace libyuv;
  const int ssse3 = kCpuInitialized | kCpuHasX86 | kCpuHasSSE2 | kCpuHasSSSE3;
  if (target == HWY_SCALAR || target == HWY_EMU128) return kCpuInitialized;
#ifdef HWY_SSE2
  if (target == HWY_SSE2) return ssse3 & ~kCpuHasSSSE3;
#endif
  if (target == HWY_SSSE3) return ssse3;
  if (target != HWY_AVX2) return all_features;
  return ssse3 | kCpuHasSSE41 | kCpuHasSSE42 | kCpuHasAVX | kCpuHasAVX2 | kCpuHasERMS |
         kCpuHasFMA3 | kCpuHasF16C;
}

}  // namespace

const std::vector<InstructionSet>& instruction_sets() {
  static const std::vector<InstructionSet> sets = [] {
    std::vector<InstructionSet> found;
    for (std::int64_t rest = all_targets; rest != 0; rest &= rest - 1) {
      const InstructionSet set{rest & -rest, hwy::TargetName(rest & -rest)};
      const InstructionLimit limit{set};
      if (pixel::instruction_set() == set.name) found.push_back(set);
    }
    return found;
  }();
  return sets;
}

InstructionLimit::InstructionLimit(const InstructionSet& set) {
  // Better targets have lower bits.
  hwy::SetSupportedTargetsForTest(all_targets & -set.highway_target);
  libyuv::SetCpuFlags(all_features & libyuv_features(set.highway_target));
}

InstructionLimit::~InstructionLimit() {
  hwy::SetSupportedTargetsForTest(all_targets);
  libyuv::SetCpuFlags(all_features);
}

}  // namespace cscam::test
