#include "feed/decode/jpeg_packets.hpp"

#include <algorithm>
#include <climits>
#include <optional>

namespace cscam::feed {

int JpegPackets::read(AVIOContext* stream, AVPacket* packet) {
  for (;;) {
    if (unread_.empty()) {
      const int count = avio_read_partial(stream, block_.data(), static_cast<int>(block_.size()));
      if (count == AVERROR_EOF && pixel::jpeg_size(picture_)) return take_picture(packet);
      if (count < 0) return count;
      unread_ = std::span{block_}.first(count);
      continue;
    }
    const pixel::JpegSplitter::Step step = splitter_.next(unread_);
    unread_ = unread_.subspan(step.consumed);
    // Some cameras leave out the end marker, so the decoder may still find a whole picture.
    std::optional<int> result;
    if (step.abandoned && pixel::jpeg_size(picture_)) result = take_picture(packet);
    if (step.abandoned) picture_.clear();
    picture_.insert(picture_.end(), step.bytes.begin(), step.bytes.end());
    if (result) return *result;
    if (picture_.size() > INT_MAX / 2) return AVERROR_INVALIDDATA;
    if (step.complete) return take_picture(packet);
  }
}

int JpegPackets::take_picture(AVPacket* packet) {
  const int made = av_new_packet(packet, static_cast<int>(picture_.size()));
  if (made < 0) return made;
  std::ranges::copy(picture_, packet->data);
  packet->flags |= AV_PKT_FLAG_KEY;
  picture_.clear();
  return 0;
}

}  // namespace cscam::feed
