// Recognises an app, for the table of quirks, from the files in /proc of a thread that waits for
// our reply.
#pragma once

#include <sys/types.h>

#include <map>
#include <string>

#include "v4l2/format/quirks.hpp"

namespace cscam::node {

/// Reads the start of each file when it is first needed, and caches it. Reading may block on the
/// client's memory. A ThreadCaller owns it, and one thread uses it.
class AppSignatures {
 public:
  explicit AppSignatures(pid_t thread) : thread_(thread) {}

  bool has(const v4l2::AppSignature& signature);

 private:
  const pid_t thread_;
  std::map<v4l2::AppSignature::Kind, std::string> texts_;
};

}  // namespace cscam::node
