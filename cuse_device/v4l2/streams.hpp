// The two directions in which a queue moves frames. Either touches a client's memory only within
// that client's own request: a producer's at QBUF, a reader's at DQBUF.
#pragma once

#include <memory>

#include "v4l2/queue.hpp"

namespace cscam::v4l2 {

/// Null if the handle is on the input node and there is another producer.
std::unique_ptr<Queue> make_queue(Handle& owner, v4l2_memory memory);

}  // namespace cscam::v4l2
