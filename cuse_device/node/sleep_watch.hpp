// Has logind wait for a lull before each suspend. Without logind it does nothing.
#pragma once

#include <thread>

#include "node/suspend_guard.hpp"

namespace cscam::node {

/// Watches until the thread is told to stop.
std::jthread watch_for_sleep(SuspendGuard& lull);

}  // namespace cscam::node
