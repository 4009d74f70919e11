// Tells apps apart by what /proc says of a thread that is waiting for our answer.
#pragma once

#include <sys/types.h>

#include <map>
#include <string>

#include "v4l2/format/quirks.hpp"

namespace cscam::node {

/// Reads each file once, when it is first needed, and only its start. That may wait for the
/// thread's memory.
class AppSignatures {
 public:
  explicit AppSignatures(pid_t thread) : thread_(thread) {}

  bool has(const v4l2::AppSignature& mark);

 private:
  const pid_t thread_;
  std::map<v4l2::AppSignature::Kind, std::string> texts_;
};

}  // namespace cscam::node
