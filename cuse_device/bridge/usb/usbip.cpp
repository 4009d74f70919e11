#include "bridge/usb/usbip.hpp"

#include <algorithm>
#include <cerrno>
#include <initializer_list>

namespace cscam::bridge::usbip {
namespace {

enum Code : std::uint32_t { submit_code = 1, unlink_code, submitted_code, unlinked_code };

/// A header's big-endian words, by their place.
enum Word : std::uint8_t {
  code_word = 0,
  sequence_word = 1,
  direction_word = 3,
  endpoint_word = 4,
  victim_word = 5,
  length_word = 6,
  setup_word = 10,
};

/// A control transfer's length has 16 bits, and nothing else is sent to a camera.
constexpr std::uint32_t longest_data = 0xffff;
/// Far more than the transfers that a driver has under way.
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

/// These are USB's own bytes, and so little-endian.
Setup setup_of(Bytes header) {
  const Bytes bytes = header.subspan(std::size_t{4} * setup_word);
  const auto pair = [&](std::size_t at) {
    return static_cast<std::uint16_t>(bytes[at] | bytes[at + 1] << 8);
  };
  return {bytes[0], bytes[1], pair(2), pair(4), pair(6)};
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

// vhci-hcd queues the two kinds of command apart, each in the order of its numbers, so an Unlink
// can overtake its victim. The host forgets a transfer once its Unlink is answered, and unplugs a
// device that answers the transfer after that.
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
  return !last_submitted_ || precedes(*last_submitted_, unlink.victim);
}

Command Parser::next_as_sent() {
  const Bytes rest = Bytes{bytes_}.subspan(taken_);
  if (rest.size() < sizeof(Header)) return {};
  const Sequence sequence{word(rest, sequence_word)};
  if (word(rest, code_word) == unlink_code) {
    taken_ += sizeof(Header);
    return Unlink{sequence, Sequence{word(rest, victim_word)}};
  }
  if (word(rest, code_word) != submit_code || word(rest, direction_word) > 1)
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
  return make_answer(submitted_code, submit.sequence, error, length);
}

Header answer(const Unlink& unlink, bool cancelled) {
  return make_answer(unlinked_code, unlink.sequence, cancelled ? ECONNRESET : 0, 0);
}

}  // namespace cscam::bridge::usbip
