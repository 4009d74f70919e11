#include "pipeline/writer.hpp"

#include <cstring>

#include "colour/coding.hpp"

namespace cscam::pixel {

Writer::Writer(const FrameFormat& format, std::size_t left, std::size_t width, bool encode_hsv)
    : format_(&format.pixel_format()),
      rows_(row_format_of(format)),
      left_(left),
      width_(width),
      packings_(packings_of(*format_)),
      space_(max_band_lines * max_channels, format_->depth > 8 ? 2 * width : width),
      bytes_(max_channels, 2 * width),
      narrow_line_(1, longest_narrow_line),
      ones_(1, 2 * width) {
  ones_.fill(0, false, 0xff);
  if (encode_hsv) {
    hue_turn_ = static_cast<unsigned>(rows_.coding[0].scale);
    rows_.model = ColourModel::rgb;
    rows_.coding.fill({});
  }
}

std::vector<std::string> Writer::descriptions() const {
  std::vector<std::string> words;
  if (hue_turn_ != 0) words.emplace_back("R'G'B' to HSV");
  words.push_back((format_->layout->bayer ? "mosaic " : "pack ") + to_string(format_->fourcc));
  return words;
}

void Writer::start(const TargetField& field, Lookahead& lookahead) {
  field_ = field;
  lookahead_ = &lookahead;
  for (std::size_t plane = 0; plane < packings_.size(); ++plane) {
    field_[plane].first += row_bytes(*format_, plane, left_);
  }
  for (std::size_t line = 0; line < max_band_lines; ++line) band_[line] = space_.set(line);
}

const OutputBand& Writer::space(std::size_t line, std::size_t lines) {
  if (width_ < least_direct_width || format_->layout->bayer) return band_;
  for (std::size_t plane = 0; plane < packings_.size(); ++plane) {
    const Packing& packing = packings_[plane];
    if (packing.kind != Packing::Kind::plain) continue;
    for (std::size_t i = 0; i < lines; i += packing.block.vertical) {
      band_[i][packing.channel] = field_[plane][(line + i) / packing.block.vertical];
    }
  }
  return band_;
}

void Writer::write(const Band& band, std::size_t line, std::size_t lines) {
  const bool direct = width_ >= least_direct_width;
  for (std::size_t plane = 0; plane < packings_.size(); ++plane) {
    const Packing& packing = packings_[plane];
    for (std::size_t i = 0; i < lines; i += packing.block.vertical) {
      std::uint8_t* packed = field_[plane][(line + i) / packing.block.vertical];
      pack(packing, encode(band[i], line + i), direct ? packed : narrow_line_[0]);
      if (!direct) std::memcpy(packed, narrow_line_[0], row_bytes(*format_, plane, width_));
    }
  }
}

Rows Writer::encode(const Rows& rows, std::size_t line) {
  if (hue_turn_ != 0) {
    lookahead_->fetch();
    hsv_->from_rgb(rows, bytes_.set(0), hue_turn_, width_);
    return as_input(bytes_.set(0));
  }
  if (!format_->layout->bayer) return rows;
  const auto& sites = format_->layout->mosaic[line % 2];
  repack_->alternate(rows[sites[0]], rows[sites[1]], bytes_[0], format_->depth > 8, width_);
  return {bytes_[0]};
}

void Writer::pack(const Packing& packing, const Rows& rows, std::uint8_t* packed) {
  const std::size_t count = width_ / packing.block.horizontal;
  lookahead_->fetch();
  Rows parts;
  for (std::size_t i = 0; i < max_channels; ++i) {
    parts[i] = packing.channels[i] == Packing::spare ? ones_[0] : rows[packing.channels[i]];
  }
  switch (packing.kind) {
    case Packing::Kind::plain:
      if (parts[0] != packed) std::memcpy(packed, parts[0], count * packing.step);
      break;
    case Packing::Kind::words:
      repack_->write_words(parts[0], packed, packing.word, count);
      break;
    case Packing::Kind::word_pairs:
      repack_->merge_words(parts, packed, packing.word, count);
      break;
    case Packing::Kind::word_groups:
      deep_->merge_groups[packing.step / 2](parts, packed, packing.word.mask, count);
      break;
    case Packing::Kind::words_422:
      deep_->merge_422(parts, packed, packing.word.mask, count / 2);
      break;
    case Packing::Kind::word_fields:
      deep_->merge_fields(parts, packed, packing.fields, count);
      break;
    case Packing::Kind::dense:
      gather_ten_bits(parts[0], packed, count);
      break;
    case Packing::Kind::dense_pairs:
      repack_->merge_words(parts, bytes_[0], packing.word, count);
      gather_ten_bits(bytes_[0], packed, 2 * count);
      break;
    case Packing::Kind::bytes:
      repack_->merge[packing.step](parts, packed, count);
      break;
    case Packing::Kind::packed_422:
      repack_->merge_422[packing.luma_byte](parts, packed, count / 2);
      break;
    case Packing::Kind::bit_fields: {
      const OutputRows bytes = packing.step > 1 ? bytes_.set(0) : OutputRows{packed};
      for (std::size_t byte = 0; byte < packing.step; ++byte) {
        repack_->move_bits(rows, packing.to_bytes[byte], bytes[byte], count);
      }
      if (packing.step > 1) repack_->merge[packing.step](as_input(bytes), packed, count);
      break;
    }
  }
}

}  // namespace cscam::pixel
