#pragma once

#include <cstdio>
#include <cstdlib>
#include <string>

namespace cscam::test {

/// Makes a broken promise a crash, which is what the fuzzer looks for.
[[noreturn]] inline void fail(const std::string& what) {
  std::fprintf(stderr, "%s\n", what.c_str());
  std::abort();
}

inline void require(bool kept, const std::string& what) {
  if (!kept) fail(what);
}

}  // namespace cscam::test
