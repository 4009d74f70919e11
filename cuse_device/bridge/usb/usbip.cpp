#include "bridge/usb/usbip.hpp"

#include <endian.h>
#include <linux/usb/ch9.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <initializer_list>

namespace cscam::bridge::usbip {
namespace {

enum Code : std::uint32_t { cmd_submit = 1, cmd_unlink, ret_submit, ret_unlink };

/// A header is made of big-endian 32-bit words. These are their indices.
enum Word : std::uint8_t {
  code_word = 0,
  sequence_word = 1,
  direction_word = 3,
  endpoint_word = 4,
  unlink_sequence_word = 5,
  length_word = 6,
  setup_word = 10,
};

/// A control transfer's length has 16 bits, and a camera has no other OUT transfers.
constexpr std::uint32_t longest_data = 0xffff;
/// The most early Unlinks that we hold back. A driver has far fewer transfers in flight.
constexpr std::size_t most_held = 64;

/// The numbers wrap around.
bool precedes(Sequence first, Sequence second) {
  return static_cast<std::int32_t>(static_cast<std::uint32_t>(second) -
                                   static_cast<std::uint32_t>(first)) > 0;
}

std::uint32_t word(Bytes header, Word place) {
  std::uint32_t value = 0;
  for (const std::uint8_t byte : header.subspan(std::size_t{4} * place, 4))
    value = value << 8 | byte;
  return value;
}

/// Unlike the rest of the header, the setup packet is little-endian.
Setup setup_of(Bytes header) {
  usb_ctrlrequest packet{};
  std::memcpy(&packet, &header[std::size_t{4} * setup_word], sizeof packet);
  return {packet.bRequestType, packet.bRequest, le16toh(packet.wValue), le16toh(packet.wIndex),
          le16toh(packet.wLength)};
}

Header make_answer(Code code, Sequence sequence, int error, std::uint32_t length) {
  Header header{};
  std::size_t at = 0;
  for (const std::uint32_t value :
       std::initializer_list<std::uint32_t>{code, static_cast<std::uint32_t>(sequence), 0, 0, 0,
                                            static_cast<std::uint32_t>(-error), length}) {
    for (int shift = 24; shift >= 0; shift -= 8) header[at++] = value >> shift;
  }
  return header;
}

}  // namespace

void Parser::append(Bytes bytes) {
  bytes_.erase(bytes_.begin(), bytes_.begin() + static_cast<std::ptrdiff_t>(taken_));
  taken_ = 0;
  bytes_.insert(bytes_.end(), bytes.begin(), bytes.end());
}

// vhci-hcd has one queue for Submits and another for Unlinks, so an Unlink can overtake the Submit
// that it cancels. The host forgets a transfer once its Unlink is answered, and unplugs a device
// that answers the transfer after that. So an early Unlink is held back until its Submit arrives.
Command Parser::next() {
  for (;;) {
    const auto due =
        std::ranges::find_if(held_, [&](const Unlink& unlink) { return !is_early(unlink); });
    if (due != held_.end()) {
      const Unlink unlink = *due;
      held_.erase(due);
      return unlink;
    }
    const Command command = next_as_sent();
    if (const auto* const submit = std::get_if<Submit>(&command))
      last_submitted_ = submit->sequence;
    const auto* const unlink = std::get_if<Unlink>(&command);
    if (!unlink || !is_early(*unlink)) return command;
    if (held_.size() == most_held)
      throw ProtocolError{"the host cancels transfers that it never sends"};
    held_.push_back(*unlink);
  }
}

bool Parser::is_early(const Unlink& unlink) const {
  return !last_submitted_ || precedes(*last_submitted_, unlink.unlink_sequence);
}

Command Parser::next_as_sent() {
  const Bytes rest = Bytes{bytes_}.subspan(taken_);
  if (rest.size() < sizeof(Header)) return {};
  const Sequence sequence{word(rest, sequence_word)};
  if (word(rest, code_word) == cmd_unlink) {
    taken_ += sizeof(Header);
    return Unlink{sequence, Sequence{word(rest, unlink_sequence_word)}};
  }
  if (word(rest, code_word) != cmd_submit || word(rest, direction_word) > 1)
    throw ProtocolError{"the host sent an unknown command"};
  Submit submit{sequence, word(rest, direction_word) == 1, word(rest, endpoint_word),
                word(rest, length_word), setup_of(rest)};
  const std::size_t data = submit.to_host ? 0 : submit.length;
  if (data > longest_data) throw ProtocolError{"the host sent more than a request can hold"};
  if (rest.size() < sizeof(Header) + data) return {};
  submit.data = rest.subspan(sizeof(Header), data);
  taken_ += sizeof(Header) + data;
  return submit;
}

Header answer(const Submit& submit, int error, std::size_t length) {
  return make_answer(ret_submit, submit.sequence, error, length);
}

Header answer(const Unlink& unlink, bool cancelled) {
  return make_answer(ret_unlink, unlink.sequence, cancelled ? ECONNRESET : 0, 0);
}

}  // namespace cscam::bridge::usbip
