#include "node/socket/pollers.hpp"

#include <poll.h>

namespace cscam::node {
namespace {

constexpr std::size_t most_pollers = 64;

void send_events(const CallChannel& channel, const CallResult& result) {
  channel.finish({}, result, CallChannel::Waiting::never);
}

}  // namespace

void Pollers::answer(CallChannel channel, const std::function<unsigned()>& poll) {
  MutexLock lock{mutex_};
  const std::uint64_t wakes_before = wakes_;
  // `poll` takes the device's mutex, which comes before ours.
  lock.unlock();
  const unsigned events = poll();
  lock.lock();
  remove_closed();
  if (channels_.size() == most_pollers) return send_events(channel, {.error = ENOMEM});
  send_events(channel, {.value = events});
  if (wakes_ != wakes_before) send_events(channel, {});
  channels_.push_back(std::move(channel));
}

// If a channel is full, its client has been woken already.
void Pollers::wake() {
  const MutexLock lock{mutex_};
  ++wakes_;
  remove_closed();
  for (const CallChannel& channel : channels_) send_events(channel, {});
}

void Pollers::remove_closed() {
  std::erase_if(channels_, [](const CallChannel& channel) {
    pollfd closed{channel.descriptor(), POLLRDHUP};
    return ::poll(&closed, 1, 0) > 0;
  });
}

}  // namespace cscam::node
