#pragma once

#include <cstddef>

namespace cscam::test {

/// How often the process has called malloc() and its kin, from any thread or library.
std::size_t allocation_count();

}  // namespace cscam::test
