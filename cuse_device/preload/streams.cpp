#include "preload/streams.hpp"

#include <unistd.h>

#include <algorithm>
#include <bit>

#include "preload/call.hpp"

namespace cscam::preload {
namespace {

int node_of(void* cookie) {
  return static_cast<int>(std::bit_cast<std::intptr_t>(cookie));
}

}  // namespace

FILE* stream_on_node(int node, const char* mode) {
  const cookie_io_functions_t functions{
      .read = [](void* cookie, char* buffer,
                 std::size_t size) { return read_node(node_of(cookie), buffer, size); },
      .write =
          [](void* cookie, const char* buffer, std::size_t size) {
            return std::max<ssize_t>(write_node(node_of(cookie), buffer, size), 0);
          },
      .seek = [](void*, off64_t*, int) { return fail(ESPIPE); },
      .close = [](void* cookie) { return close(node_of(cookie)); }};
  FILE* const stream = fopencookie(std::bit_cast<void*>(std::intptr_t{node}), mode, functions);
  // This makes fileno() work, for ioctls and for C++'s file streams.
  if (stream) stream->_fileno = node;
  return stream;
}

}  // namespace cscam::preload
