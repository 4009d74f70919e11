// Lets `cscam show` return while its source keeps playing.
#pragma once

#include <vector>

#include "system/descriptor.hpp"

namespace cscam::feed {

/// Forks, and continues only in the child. The parent exits with status 0 when the child calls
/// `detach`, and with the child's status if that exits first. The main thread owns it, and must
/// make it before it opens a file or starts a thread.
class BackgroundProcess {
 public:
  /// Throws std::system_error.
  explicit BackgroundProcess(bool keeps_standard_input);

  /// Leaves the caller's session, closes every descriptor that the caller passed on, and lets the
  /// parent exit. Later messages are lost.
  void detach();

 private:
  const bool keeps_standard_input_;
  /// Those above standard error.
  std::vector<int> inherited_;
  Descriptor null_;
  Descriptor to_parent_;
};

}  // namespace cscam::feed
