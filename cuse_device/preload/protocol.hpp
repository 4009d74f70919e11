// What libcscam-preload.so and the daemon say to each other.
//
// Each node listens on an abstract Unix stream socket. The daemon answers a new connection with the
// node's entries, and then shuts down its own direction. A connection that goes on to make an
// `open` call becomes the descriptor that the app gets, and closing it closes the handle.
//
// Each call has a channel of its own, a SOCK_SEQPACKET pair. The library writes a Request to one
// end, passes the other end over the connection with one byte, and reads Replies until `done`. So
// threads, forked children and signal handlers share no state. To interrupt a call, the library
// shuts down its direction of the channel.
//
// Any other bytes on the connection are data for write(). They come from stdio, whose calls of
// write() cannot be wrapped.
#pragma once

#include <sys/socket.h>
#include <sys/sysmacros.h>
#include <sys/un.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace cscam::preload {

/// Names the group of nodes that a process sees. If it is empty, the library does nothing.
inline constexpr const char* group_variable = "CSCAM_PRELOAD";
/// If this is not empty, the library hides the machine's own cameras.
inline constexpr const char* hiding_variable = "CSCAM_HIDE_HOST_CAMERAS";
/// This folder stands for the real /dev, so that a hidden camera can be the source.
inline constexpr std::string_view host_folder = "/dev/v4l/outside";

/// The folders in which sysfs describes a node.
inline constexpr std::string_view sysfs_devices = "/sys/devices/virtual/video4linux";
inline constexpr std::string_view sysfs_class = "/sys/class/video4linux";
inline constexpr std::string_view sysfs_numbers = "/sys/dev/char";

/// Every N of a /dev/videoN is less than this.
inline constexpr unsigned node_limit = 256;

/// The device number of a node that the kernel does not know. It has V4L2's major number, and a
/// minor number above the 256 that the kernel assigns.
inline dev_t device_number(unsigned number) {
  return makedev(81, 1024 + number);
}

inline bool is_device_number(dev_t device) {
  return major(device) == major(device_number(0)) && minor(device) >= minor(device_number(0));
}

/// The number in it changes with the protocol, so two versions never talk to each other.
inline constexpr std::string_view socket_prefix{"\0cscam-1/", 9};
inline constexpr std::size_t longest_group = 90;

/// The name of a node's socket: the prefix, the group, a slash and three digits.
class SocketName {
 public:
  SocketName(std::string_view group, unsigned number) {
    char* end = std::copy(socket_prefix.begin(), socket_prefix.end(), name_.sun_path);
    end = std::copy_n(group.begin(), std::min(group.size(), longest_group), end);
    *end++ = '/';
    for (const unsigned unit : {100, 10, 1}) *end++ = static_cast<char>('0' + number / unit % 10);
    size_ = offsetof(sockaddr_un, sun_path) + (end - name_.sun_path);
  }

  const sockaddr* address() const { return reinterpret_cast<const sockaddr*>(&name_); }
  socklen_t size() const { return size_; }

 private:
  sockaddr_un name_{.sun_family = AF_UNIX};
  socklen_t size_ = 0;
};

/// An entry is sent as its kind, its path, a zero byte, its content and another zero byte.
enum class EntryKind : char {
  /// The content is the time at which the node was made, in seconds. GStreamer looks at its
  /// devices again only if that has changed.
  node = 'c',
  /// A node of another user. It can be seen, but not opened.
  forbidden_node = 'x',
  file = 'f',
  /// The content is the link's target.
  link = 'l',
  /// Comes first, if the daemon refuses the connection. It has no path, and its content is an
  /// errno.
  refusal = 'e',
  /// Never sent: a folder exists if an entry is in it.
  folder = 'd',
};

/// The size of all the entries of one node.
inline constexpr std::size_t longest_entries = 2048;

enum class Operation : std::uint32_t { open, ioctl, read, write, mmap, poll };

struct Request {
  Operation operation;
  /// The flags of open(), or else the descriptor's status flags.
  std::uint32_t flags;
  /// The id of the calling thread.
  std::uint32_t thread;
  /// ioctl: its number. poll: the events. mmap: the protection, ORed with `shared_mapping`.
  /// write: 1 if it continues the same writev().
  std::uint32_t code;
  /// ioctl: the argument, whose bytes also follow this struct if the ioctl takes input.
  /// read and write: the buffer. mmap: the offset.
  std::uint64_t address;
  std::uint64_t size;
};

inline constexpr std::uint32_t shared_mapping = 1U << 31;

/// Memory travels in messages of at most this many bytes.
inline constexpr std::size_t largest_piece = 65536;

struct Reply {
  enum class Kind : std::uint32_t {
    /// The library copies the `size` bytes that follow this struct to `address`.
    store,
    /// The library sends the `size` bytes at `address`, in pieces and with no header.
    load,
    /// The call has begun to wait, and from now on a signal interrupts it.
    waiting,
    /// Like `store`, and ends the call. For mmap it carries the buffers' memfd. For poll the
    /// channel stays open, and gets another such message whenever the events may have changed.
    done,
  };

  Kind kind;
  /// An errno, or 0.
  std::int32_t error;
  /// read and write: the number of bytes. poll: the events that hold.
  std::uint64_t result;
  std::uint64_t address;
  std::uint64_t size;
};

}  // namespace cscam::preload
