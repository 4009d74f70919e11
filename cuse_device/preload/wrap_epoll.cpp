// Replaces epoll. The kernel watches a poll channel in each node's place. When that channel is
// readable, the library asks the daemon for the node's events, and returns those to the caller.
#include <poll.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/single_threaded.h>

#include <array>
#include <bit>
#include <span>

#include "preload/call.hpp"
#include "preload/deadline.hpp"
#include "preload/descriptors.hpp"

namespace cscam::preload {
namespace {

int real_epoll_ctl(int epoll, int operation, int descriptor, epoll_event* event) {
  return real<int(int, int, int, epoll_event*)>(Function::libc_epoll_ctl)(epoll, operation,
                                                                          descriptor, event);
}

/// A socket's descriptor, which the program may have closed and reused.
class KnownSocket {
 public:
  constexpr KnownSocket() = default;
  explicit KnownSocket(int descriptor) : descriptor_(descriptor), inode_(inode_of(descriptor)) {}

  int get() const { return descriptor_; }
  bool is_open() const { return inode_ != 0 && inode_of(descriptor_) == inode_; }

 private:
  static ino_t inode_of(int descriptor) {
    struct stat status {};
    return real_fstat(descriptor, status) == 0 && S_ISSOCK(status.st_mode) ? status.st_ino : 0;
  }

  int descriptor_ = -1;
  ino_t inode_ = 0;
};

/// One node in one epoll instance. Its address is the `data` that the kernel has. A thread must
/// take it before it uses the other members.
class Registration {
 public:
  bool take_if_unused() { return change_state(State::unused, State::taken); }
  /// Waits if another thread has taken it, which lasts for one question to the daemon.
  bool take_if_in_use() {
    while (!change_state(State::in_use, State::taken)) {
      if (state_ == State::unused) return false;
      system_call(SYS_sched_yield);
    }
    return true;
  }
  /// The same, if it is the registration of that node in that instance.
  bool take_if_for(int epoll, int node) {
    if (!take_if_in_use()) return false;
    if (epoll_ == epoll && node_.get() == node) return true;
    put_back();
    return false;
  }
  void put_back() { state_ = channel_.get() >= 0 ? State::in_use : State::unused; }

  int add(int epoll, int node, const epoll_event& wanted) {
    OwnedDescriptor channel = start_poll(node, wanted.events & ~modes);
    if (!channel) return fail(ENOMEM);
    finish_poll(channel.get());
    wanted_ = wanted;
    if (watch(epoll, EPOLL_CTL_ADD, channel.get()) != 0) return -1;
    epoll_ = epoll;
    node_ = KnownSocket{node};
    channel_ = KnownSocket{channel.release()};
    return 0;
  }

  void remove() {
    const KeptErrno kept;
    const KnownSocket channel = std::exchange(channel_, {});
    if (!channel.is_open()) return;
    real_epoll_ctl(epoll_, EPOLL_CTL_DEL, channel.get(), nullptr);
    close_quietly(channel.get());
  }

  /// False if the program has closed the node or the instance. Adding the channel again tells
  /// whether the instance still has it.
  bool is_current() {
    const KeptErrno kept;
    return node_.is_open() && channel_.is_open() &&
           watch(epoll_, EPOLL_CTL_ADD, channel_.get()) != 0 && errno == EEXIST;
  }

  /// Call it when the channel is readable. Returns the event for the program, whose `events` may
  /// be 0.
  epoll_event collect_event() {
    if (!node_.is_open()) {
      remove();
      return {};
    }
    // A message that comes after this count may be about a later change, and so must stay.
    int bytes = 0;
    system_call(SYS_ioctl, channel_.get(), FIONREAD, &bytes);
    const unsigned events = ask_node() & (wanted_.events | EPOLLERR | EPOLLHUP);
    const bool stays_ready = events != 0 && !(wanted_.events & EPOLLET);
    for (int left = bytes / sizeof(Reply); left > (stays_ready ? 1 : 0); --left)
      system_call(SYS_recvfrom, channel_.get(), nullptr, 0, MSG_DONTWAIT, nullptr, nullptr);
    if (events == 0 && (wanted_.events & EPOLLONESHOT))
      watch(epoll_, EPOLL_CTL_MOD, channel_.get());
    return {events, wanted_.data};
  }

 private:
  enum class State : std::uint8_t { unused, taken, in_use };
  static constexpr std::uint32_t modes = EPOLLET | EPOLLONESHOT | EPOLLWAKEUP | EPOLLEXCLUSIVE;

  bool change_state(State from, State to) { return state_.compare_exchange_strong(from, to); }

  int watch(int epoll, int operation, int channel) {
    epoll_event event{EPOLLIN | (wanted_.events & (EPOLLONESHOT | EPOLLET)), {.ptr = this}};
    return real_epoll_ctl(epoll, operation, channel, &event);
  }

  unsigned ask_node() const {
    const int question = start_poll(node_.get(), wanted_.events & ~modes).release();
    if (question < 0) return EPOLLERR;
    const unsigned events = finish_poll(question);
    end_poll(question);
    return events;
  }

  std::atomic<State> state_{State::unused};
  int epoll_ = -1;
  KnownSocket node_;
  KnownSocket channel_;
  epoll_event wanted_{};
};

constinit std::array<Registration, 128> registrations;
constinit std::atomic<bool> has_had_registrations{false};

/// Frees those whose instance or node has been closed.
void remove_stale_registrations() {
  for (Registration& registration : registrations) {
    if (!registration.take_if_in_use()) continue;
    if (!registration.is_current()) registration.remove();
    registration.put_back();
  }
}

[[gnu::noinline]] int control_node(int epoll, int operation, int node, const epoll_event* wanted) {
  if (operation != EPOLL_CTL_ADD && operation != EPOLL_CTL_MOD && operation != EPOLL_CTL_DEL)
    return fail(EINVAL);
  if (operation != EPOLL_CTL_DEL && !wanted) return fail(EFAULT);
  has_had_registrations = true;
  remove_stale_registrations();
  Registration* found = std::ranges::find_if(
      registrations, [&](Registration& other) { return other.take_if_for(epoll, node); });
  int result = 0;
  if (found == registrations.end()) {
    if (operation != EPOLL_CTL_ADD) return fail(ENOENT);
    found = std::ranges::find_if(registrations, &Registration::take_if_unused);
    if (found == registrations.end()) return fail(ENOSPC);
    result = found->add(epoll, node, *wanted);
  } else if (operation == EPOLL_CTL_ADD) {
    result = fail(EEXIST);
  } else {
    found->remove();
    if (operation == EPOLL_CTL_MOD) result = found->add(epoll, node, *wanted);
  }
  found->put_back();
  return result;
}

/// Replaces the channels' events with the nodes', and returns how many events are left.
int translate_events(std::span<epoll_event> events) {
  const KeptErrno kept;
  int count = 0;
  for (epoll_event event : events) {
    const std::uint64_t offset = event.data.u64 - std::bit_cast<std::uintptr_t>(&registrations);
    if (offset < sizeof registrations) {
      Registration& registration = registrations[offset / sizeof(Registration)];
      if (!registration.take_if_in_use()) continue;
      event = registration.collect_event();
      registration.put_back();
      if (event.events == 0) continue;
    }
    events[count++] = event;
  }
  return count;
}

/// `wait` takes a Deadline, and calls the real function.
template <class Wait>
[[gnu::noinline]] int wait_with_nodes(epoll_event* events, int count, Deadline deadline,
                                      Wait wait) {
  if (count == 0) count = wait(deadline);
  while (count > 0) {
    count = translate_events({events, events + count});
    if (count != 0 || deadline.has_passed()) break;
    count = wait(deadline);
  }
  return count;
}

/// `first_wait` calls the real function with the caller's own timeout.
template <class Timeout, class FirstWait, class Wait>
int wait_for_events(epoll_event* events, Timeout timeout, FirstWait first_wait, Wait wait) {
  int count = 0;
  if (!has_had_registrations.load(std::memory_order_relaxed)) {
    if (__libc_single_threaded) return first_wait();
    count = first_wait();
    // Another thread may have added the first node during that wait.
    if (count <= 0 || !has_had_registrations) return count;
  }
  return wait_with_nodes(events, count, Deadline{timeout}, wait);
}

}  // namespace

CSCAM_WRAP(int, epoll_ctl, int epoll, int operation, int descriptor, epoll_event* event) {
  if (is_node(descriptor)) return control_node(epoll, operation, descriptor, event);
  return CSCAM_REAL(epoll_ctl)(epoll, operation, descriptor, event);
}

CSCAM_WRAP(int, epoll_wait, int epoll, epoll_event* events, int room, int timeout) {
  const auto wait = [=](int time) { return CSCAM_REAL(epoll_wait)(epoll, events, room, time); };
  return wait_for_events(
      events, timeout, [=] { return wait(timeout); },
      [=](Deadline& deadline) { return wait(deadline.milliseconds_left()); });
}

CSCAM_WRAP(int, epoll_pwait, int epoll, epoll_event* events, int room, int timeout,
           const sigset_t* mask) {
  const auto wait = [=](int time) {
    return CSCAM_REAL(epoll_pwait)(epoll, events, room, time, mask);
  };
  return wait_for_events(
      events, timeout, [=] { return wait(timeout); },
      [=](Deadline& deadline) { return wait(deadline.milliseconds_left()); });
}

CSCAM_WRAP(int, epoll_pwait2, int epoll, epoll_event* events, int room, const timespec* timeout,
           const sigset_t* mask) {
  const auto wait = [=](const timespec* time) {
    return CSCAM_REAL(epoll_pwait2)(epoll, events, room, time, mask);
  };
  if (!Deadline::is_valid(timeout)) return wait(timeout);
  return wait_for_events(
      events, timeout, [=] { return wait(timeout); },
      [=](Deadline& deadline) { return wait(deadline.left()); });
}

}  // namespace cscam::preload
