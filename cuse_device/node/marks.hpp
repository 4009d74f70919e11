// Tells apps apart by what /proc says of a thread that is waiting for our answer.
#pragma once

#include <sys/types.h>

#include <map>
#include <string>

#include "v4l2/quirks.hpp"

namespace cscam::node {

/// Reads each file once, when it is first needed, and only its start. That may wait for the
/// thread's memory.
class Marks {
 public:
  explicit Marks(pid_t thread) : thread_(thread) {}

  bool has(const v4l2::Mark& mark);

 private:
  const pid_t thread_;
  std::map<v4l2::Mark::Kind, std::string> texts_;
};

}  // namespace cscam::node
