// The library's end of the protocol: connections to nodes, and calls on them. Functions that fail
// set errno.
#pragma once

#include <sys/types.h>

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "preload/libc.hpp"
#include "preload/protocol.hpp"

namespace cscam::preload {

/// Whether this process sees any nodes, and whether it sees only those. See protocol.hpp.
bool is_active();
bool hides_host_cameras();

/// Whether the other end of a socket belongs to our user or to root. A daemon can read and write
/// its client's memory, and anyone can listen on an abstract socket.
bool is_trusted_peer(int socket);

/// Asks each node with a number in [first, end) for its entries, and writes them to `entries`,
/// which has `longest_entries` bytes for each number. Returns their size.
std::size_t fetch_entries(unsigned first, unsigned end, char* entries);

/// As open() of /dev/video`number`.
int open_node(unsigned number, int flags);

/// As the functions of libc, for a descriptor that is an open node.
int ioctl_node(int node, std::uint32_t code, void* argument);
ssize_t read_node(int node, void* buffer, std::size_t size);
ssize_t write_node(int node, const void* buffer, std::size_t size, bool continued = false);
void* mmap_node(void* address, std::size_t size, int protection, int flags, int node, off_t offset);

/// Asks which of `events` hold. Returns a channel, which becomes readable with the answer, and gets
/// one more message whenever the answer may have changed.
OwnedDescriptor start_poll(int node, unsigned events);

/// Waits for the answer on such a channel. If no event holds, it takes the answer off the channel.
/// Otherwise it leaves the channel readable.
unsigned finish_poll(int channel);

/// Closes such a channel for the daemon too, even if a forked child has a copy of it.
void end_poll(int channel);

}  // namespace cscam::preload
