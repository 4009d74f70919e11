// Replaces poll() and select(). A socket cannot show V4L2's events, so for each node the library
// asks the daemon, and waits on the channel of that question in the node's place.
#include <poll.h>
#include <sys/select.h>

#include <csignal>
#include <span>

#include "preload/call.hpp"
#include "preload/deadline.hpp"
#include "preload/descriptors.hpp"

namespace cscam::preload {
namespace {

/// One call of poll() or select() that includes a node. It lives on the caller's stack.
///
/// It blocks signals except while it waits. A signal that came between two waits would otherwise
/// not interrupt the call.
class PollCall {
 public:
  /// `mask` is as in ppoll().
  PollCall(std::size_t count, const sigset_t* mask) : count_(count), mask_(mask) {
    wanted_ = scratch_.allocate<pollfd>(3 * count);
    if (!wanted_) return;
    channels_ = wanted_ + count;
    watched_ = channels_ + count;
    std::fill_n(wanted_, 2 * count, pollfd{-1});
    sigset_t all;
    sigfillset(&all);
    // A sandbox may need this one to emulate a system call.
    sigdelset(&all, SIGSYS);
    pthread_sigmask(SIG_BLOCK, &all, &mask_before_);
    if (!mask_) mask_ = &mask_before_;
  }
  PollCall(const PollCall&) = delete;
  PollCall& operator=(const PollCall&) = delete;
  ~PollCall() {
    if (!wanted_) return;
    close_channels();
    pthread_sigmask(SIG_SETMASK, &mask_before_, nullptr);
  }

  /// The caller's descriptors. It is empty if there is no memory for them.
  std::span<pollfd> wanted() { return {wanted_, wanted_ ? count_ : 0}; }

  /// As ppoll() on `wanted()`.
  int run(Deadline& deadline) {
    for (;;) {
      const int ready_nodes = ask_nodes();
      if (ready_nodes < 0) return -1;
      for (std::size_t index = 0; index < count_; ++index)
        watched_[index] = channels_[index].fd >= 0 ? channels_[index] : wanted_[index];
      const timespec no_wait{};
      if (wait(watched_, count_, ready_nodes != 0 ? &no_wait : deadline.left()) < 0) return -1;
      int ready = 0;
      for (std::size_t index = 0; index < count_; ++index) {
        if (channels_[index].fd < 0) wanted_[index].revents = watched_[index].revents;
        ready += wanted_[index].revents != 0;
      }
      close_channels();
      if (ready != 0 || deadline.has_passed()) return ready;
    }
  }

 private:
  /// Sets the nodes' `revents`. Returns how many of them are ready, or -1.
  int ask_nodes() {
    int ready = 0;
    for (std::size_t index = 0; index < count_; ++index) {
      pollfd& node = wanted_[index];
      if (!is_node(node.fd)) continue;
      pollfd& channel = channels_[index] = {start_poll(node.fd, node.events).release(), POLLIN};
      if (channel.fd < 0) return fail(ENOMEM);
      if (wait(&channel, 1, nullptr) < 0) return -1;
      const unsigned events = finish_poll(channel.fd);
      node.revents = static_cast<short>(events & (node.events | POLLERR | POLLHUP));
      ready += node.revents != 0;
    }
    return ready;
  }

  long wait(pollfd* descriptors, std::size_t count, const timespec* timeout) {
    struct Wait {
      PollCall& call;
      pollfd* descriptors;
      std::size_t count;
      const timespec* timeout;
    } context{*this, descriptors, count, timeout};
    return wait_cancellably(
        [](void* pointer) -> long {
          const Wait& wait = *static_cast<Wait*>(pointer);
          return real<int(pollfd*, nfds_t, const timespec*, const sigset_t*)>(Function::libc_ppoll)(
              wait.descriptors, wait.count, wait.timeout, wait.call.mask_);
        },
        [](void* pointer) { static_cast<Wait*>(pointer)->call.~PollCall(); }, &context);
  }

  void close_channels() {
    for (pollfd& channel : std::span{channels_, count_}) {
      if (channel.fd >= 0) end_poll(std::exchange(channel.fd, -1));
    }
  }

  const std::size_t count_;
  const sigset_t* mask_;
  sigset_t mask_before_{};
  Scratch scratch_;
  /// Three arrays of `count_`. `channels_` has a descriptor where `wanted_` has a node, and
  /// `watched_` is what the kernel gets.
  pollfd* wanted_ = nullptr;
  pollfd* channels_ = nullptr;
  pollfd* watched_ = nullptr;
};

bool polls_node(const pollfd* descriptors, nfds_t count) {
  return node_descriptors.end() != 0 && descriptors &&
         std::any_of(descriptors, descriptors + count,
                     [](const pollfd& descriptor) { return is_node(descriptor.fd); });
}

[[gnu::noinline]] int poll_with_nodes(pollfd* descriptors, nfds_t count, Deadline deadline,
                                      const sigset_t* mask) {
  PollCall call{count, mask};
  if (call.wanted().empty()) return fail(ENOMEM);
  std::copy_n(descriptors, count, call.wanted().begin());
  const int ready = call.run(deadline);
  for (nfds_t index = 0; index < count; ++index)
    descriptors[index].revents = ready > 0 ? call.wanted()[index].revents : short{0};
  return ready;
}

/// One of the three sets of select(), which may be null, or larger than an fd_set.
struct SelectSet {
  fd_set* bits;
  /// The event to ask poll() for, and the events that make a descriptor ready.
  short asked;
  short ready;

  bool has(int descriptor) const { return bits && (word(descriptor) & bit(descriptor)) != 0; }
  void set(int descriptor, bool value) const {
    word(descriptor) = (word(descriptor) & ~bit(descriptor)) | (value ? bit(descriptor) : 0);
  }
  unsigned long& word(int descriptor) const {
    return reinterpret_cast<unsigned long*>(bits)[descriptor / 64];
  }
  static unsigned long bit(int descriptor) { return 1UL << (descriptor % 64); }
};

using SelectSets = std::array<SelectSet, 3>;

SelectSets select_sets(fd_set* readable, fd_set* writable, fd_set* exceptional) {
  return {{{readable, POLLIN, POLLIN | POLLHUP | POLLERR},
           {writable, POLLOUT, POLLOUT | POLLERR},
           {exceptional, POLLPRI, POLLPRI}}};
}

short events_of(const SelectSets& sets, int descriptor, short SelectSet::*which) {
  int events = 0;
  for (const SelectSet& set : sets) events |= set.has(descriptor) ? set.*which : 0;
  return static_cast<short>(events);
}

bool selects_node(int end, const SelectSets& sets) {
  end = std::min<int>(end, node_descriptors.end());
  for (int descriptor = 0; descriptor < end; ++descriptor) {
    if (node_descriptors.contains(descriptor) && events_of(sets, descriptor, &SelectSet::asked) &&
        is_node(descriptor))
      return true;
  }
  return false;
}

[[gnu::noinline]] int select_with_nodes(int end, const SelectSets& sets, Deadline& deadline,
                                        const sigset_t* mask) {
  std::size_t count = 0;
  for (int descriptor = 0; descriptor < end; ++descriptor)
    count += events_of(sets, descriptor, &SelectSet::asked) != 0;
  PollCall call{count, mask};
  if (call.wanted().empty()) return fail(ENOMEM);
  auto next = call.wanted().begin();
  for (int descriptor = 0; descriptor < end; ++descriptor) {
    if (const short events = events_of(sets, descriptor, &SelectSet::asked))
      *next++ = {descriptor, events};
  }

  for (bool any_ready = false; !any_ready;) {
    const int result = call.run(deadline);
    if (result < 0) return -1;
    if (result == 0) break;
    for (pollfd& polled : call.wanted()) {
      if (polled.revents & POLLNVAL) return fail(EBADF);
      if (polled.revents == 0) continue;
      const bool counts = polled.revents & events_of(sets, polled.fd, &SelectSet::ready);
      any_ready = any_ready || counts;
      // poll() always reports a hang-up or an error, and select() may have to wait in spite of it.
      if (!counts) polled = {~polled.fd};
    }
  }

  int ready = 0;
  for (const pollfd& polled : call.wanted()) {
    const int descriptor = polled.fd < 0 ? ~polled.fd : polled.fd;
    for (const SelectSet& set : sets) {
      if (!set.has(descriptor)) continue;
      set.set(descriptor, polled.revents & set.ready);
      ready += set.has(descriptor);
    }
  }
  return ready;
}

}  // namespace

CSCAM_WRAP(int, poll, pollfd* descriptors, nfds_t count, int timeout) {
  if (!polls_node(descriptors, count)) return CSCAM_REAL(poll)(descriptors, count, timeout);
  return poll_with_nodes(descriptors, count, Deadline{timeout}, nullptr);
}

CSCAM_WRAP(int, __poll_chk, pollfd* descriptors, nfds_t count, int timeout, std::size_t room) {
  if (room / sizeof(pollfd) < count || !polls_node(descriptors, count))
    return CSCAM_REAL(__poll_chk)(descriptors, count, timeout, room);
  return poll_with_nodes(descriptors, count, Deadline{timeout}, nullptr);
}

CSCAM_WRAP(int, ppoll, pollfd* descriptors, nfds_t count, const timespec* timeout,
           const sigset_t* mask) {
  if (!polls_node(descriptors, count) || !Deadline::is_valid(timeout))
    return CSCAM_REAL(ppoll)(descriptors, count, timeout, mask);
  return poll_with_nodes(descriptors, count, Deadline{timeout}, mask);
}

CSCAM_WRAP(int, __ppoll_chk, pollfd* descriptors, nfds_t count, const timespec* timeout,
           const sigset_t* mask, std::size_t room) {
  if (room / sizeof(pollfd) < count || !polls_node(descriptors, count) ||
      !Deadline::is_valid(timeout))
    return CSCAM_REAL(__ppoll_chk)(descriptors, count, timeout, mask, room);
  return poll_with_nodes(descriptors, count, Deadline{timeout}, mask);
}

CSCAM_WRAP(int, select, int end, fd_set* readable, fd_set* writable, fd_set* exceptional,
           timeval* timeout) {
  if (node_descriptors.end() == 0 ||
      !selects_node(end, select_sets(readable, writable, exceptional)) ||
      (timeout && (timeout->tv_sec < 0 || timeout->tv_usec < 0)))
    return CSCAM_REAL(select)(end, readable, writable, exceptional, timeout);
  timespec time{};
  if (timeout)
    time = {timeout->tv_sec + timeout->tv_usec / 1'000'000, timeout->tv_usec % 1'000'000 * 1000};
  Deadline deadline{timeout ? &time : nullptr};
  const int ready =
      select_with_nodes(end, select_sets(readable, writable, exceptional), deadline, nullptr);
  if (const timespec* const left = deadline.left()) *timeout = {left->tv_sec, left->tv_nsec / 1000};
  return ready;
}

CSCAM_WRAP(int, pselect, int end, fd_set* readable, fd_set* writable, fd_set* exceptional,
           const timespec* timeout, const sigset_t* mask) {
  if (node_descriptors.end() == 0 ||
      !selects_node(end, select_sets(readable, writable, exceptional)) ||
      !Deadline::is_valid(timeout))
    return CSCAM_REAL(pselect)(end, readable, writable, exceptional, timeout, mask);
  Deadline deadline{timeout};
  return select_with_nodes(end, select_sets(readable, writable, exceptional), deadline, mask);
}

}  // namespace cscam::preload
