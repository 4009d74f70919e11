// The names of the preload transport's sockets. A process sees the nodes of one group.
#pragma once

#include <sys/types.h>

#include <string>
#include <string_view>

#include "preload/protocol.hpp"
#include "system/descriptor.hpp"

namespace cscam::node {

/// The group that this process's environment names. It is empty outside a preload run.
std::string current_group();

/// A group for a new run. Throws std::system_error.
std::string new_group();

/// A camera with an --id has one more socket for its input node, which is alone in this group and
/// has the number `number_in_id_group`.
std::string group_of_id(uid_t user, std::string_view id);
inline constexpr unsigned number_in_id_group = preload::node_limit - 1;
inline constexpr std::size_t longest_id = 64;

/// Binds a node's socket, which reserves its number until the socket is closed. Returns an empty
/// descriptor if the number is in use. Throws std::system_error.
Descriptor bind_socket(std::string_view group, unsigned number);

/// Whether a daemon serves that node.
bool is_listening(std::string_view group, unsigned number);

}  // namespace cscam::node
