// The queues of a camera's readers and of its producer.
#pragma once

#include <memory>

#include "v4l2/queue/queue.hpp"

namespace cscam::v4l2 {

/// Null if the handle is on the input node and there is another producer.
std::unique_ptr<Queue> make_camera_queue(Handle& owner, v4l2_memory memory);

}  // namespace cscam::v4l2
