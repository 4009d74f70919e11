#include "pipeline/reader.hpp"

#include <libyuv/planar_functions.h>

#include <cstring>
#include <utility>

#include "colour/coding.hpp"

namespace cscam::pixel {

class Reader::Space {
 public:
  Space(Scratch& scratch, std::size_t slot) : scratch_(scratch), set_(2 * slot + 1) {}

  OutputRows next() { return scratch_.set(set_ ^= 1); }

 private:
  Scratch& scratch_;
  std::size_t set_;
};

Reader::Reader(const FrameFormat& format, const Options& options)
    : format_(&format.pixel_format()),
      options_(options),
      width_(format.size().width),
      lines_(lines_per_field(format)),
      packings_(packings_of(*format_)),
      rows_(row_format_of(format)),
      low_bits_(format_->depth > 14),
      hue_turn_(static_cast<unsigned>(rows_.coding[0].scale)),
      alpha_range_(alpha_range(rows_)),
      slots_(options.slots),
      spare_(2, std::max(2 * width_, longest_narrow_line)) {
  if (format_->layout->bayer) bayer_lines_ = Scratch(bayer_slots, 2 * width_);
  if (options.decode_hsv) {
    rows_.model = ColourModel::rgb;
    rows_.coding.fill({.scale = decoded_hsv_white / 256});
  }
  if (format_->layout->bayer || decodes()) rows_.widen();
  if (options.repeat_chroma) rows_.chroma.horizontal /= 2;
  space_ = Scratch(2 * max_channels * options.slots, width_ * rows_.sample_bytes());
  const bool untouched = width_ >= least_direct_width && !format_->layout->bayer && !decodes() &&
                         !options.repeat_chroma && !options.mirror;
  for (std::size_t plane = 0; plane < packings_.size(); ++plane)
    in_place_[plane] = untouched && packings_[plane].kind == Packing::Kind::plain;
}

std::vector<std::string> Reader::descriptions() const {
  const char* verb = format_->layout->bayer ? "demosaic " : "unpack ";
  std::vector<std::string> words{verb + to_string(format_->fourcc)};
  if (options_.decode_hsv) words.emplace_back("HSV to R'G'B'");
  if (options_.unpremultiply) words.emplace_back("unpremultiply");
  if (options_.backdrop) {
    const bool black = options_.backdrop->colour == Backdrop{}.colour;
    words.emplace_back(black ? "lay over black" : "lay over the background");
  }
  return words;
}

void Reader::start(const SourceField& field, Lookahead& lookahead) {
  field_ = field;
  lookahead_ = &lookahead;
  for (Slot& slot : slots_) slot.index.fill(nothing);
  bayer_index_.fill(nothing);
}

void Reader::read(std::size_t plane, std::size_t index, std::size_t slot) {
  slots_[slot].index[plane] = index;
  Rows& rows = slots_[slot].rows;
  Space space(space_, slot);
  lookahead_->fetch();
  if (format_->layout->bayer) {
    demosaic(index, space, rows);
  } else {
    unpack(packings_[plane], packed_row(plane, index), space, rows);
  }
  if (decodes()) {
    lookahead_->fetch();
    const OutputRows decoded = space.next();
    if (options_.decode_hsv) hsv_->to_rgb(rows, decoded, hue_turn_, width_);
    if (options_.unpremultiply)
      decode_->unpremultiply[alpha_range_.wide](rows, decoded, alpha_range_, width_);
    if (const auto& backdrop = options_.backdrop)
      decode_->lay_over[alpha_range_.wide](rows, decoded, alpha_range_, *backdrop, width_);
    rows = as_input(decoded);
  }
  if (options_.repeat_chroma || options_.mirror) rearrange(plane, space, rows);
}

const std::uint8_t* Reader::packed_row(std::size_t plane, std::size_t index) {
  if (width_ >= least_direct_width) return field_[plane][index];
  std::memcpy(spare_[0], field_[plane][index], row_bytes(*format_, plane, width_));
  return spare_[0];
}

void Reader::unpack(const Packing& packing, const std::uint8_t* packed, Space& space, Rows& rows) {
  const std::size_t count = width_ / packing.block.horizontal;
  if (packing.kind == Packing::Kind::plain && width_ >= least_direct_width) {
    rows[packing.channel] = packed;
    return;
  }

  const OutputRows unpacked = space.next();
  OutputRows parts;
  for (std::size_t i = 0; i < max_channels; ++i) {
    const std::size_t channel = packing.channels[i];
    parts[i] = channel == Packing::spare ? spare_[1] : unpacked[channel];
    if (channel != Packing::spare) rows[channel] = parts[i];
  }
  switch (packing.kind) {
    case Packing::Kind::plain:
      std::memcpy(parts[0], packed, count * packing.step);
      break;
    case Packing::Kind::words:
      repack_->read_words(packed, parts[0], packing.word, count);
      break;
    case Packing::Kind::word_pairs:
      repack_->split_words(packed, parts, packing.word, count);
      break;
    case Packing::Kind::word_groups:
      deep_->split_groups[packing.step / 2](packed, parts, packing.word.mask, count);
      break;
    case Packing::Kind::words_422:
      deep_->split_422(packed, parts, packing.word.mask, count / 2);
      break;
    case Packing::Kind::word_fields:
      deep_->split_fields(packed, parts, packing.fields, count);
      break;
    case Packing::Kind::dense:
      spread_ten_bits(packed, parts[0], count);
      break;
    case Packing::Kind::dense_pairs:
      spread_ten_bits(packed, spare_[1], 2 * count);
      repack_->split_words(spare_[1], parts, packing.word, count);
      break;
    case Packing::Kind::bytes:
      repack_->split[packing.step](packed, parts, count);
      break;
    case Packing::Kind::packed_422:
      repack_->split_422[packing.luma_byte](packed, parts, count / 2);
      break;
    case Packing::Kind::bit_fields: {
      if (packing.step > 1) repack_->split[packing.step](packed, unpacked, count);
      const Rows bytes = packing.step > 1 ? as_input(unpacked) : Rows{packed};
      lookahead_->fetch();
      const OutputRows fields = space.next();
      for (std::size_t channel = 0; channel < max_channels; ++channel) {
        if (!rows_.has(channel)) continue;
        repack_->move_bits(bytes, packing.to_channels[channel], fields[channel], count);
      }
      rows = as_input(fields);
      break;
    }
  }
}

void Reader::demosaic(std::size_t line, Space& space, Rows& rows) {
  const auto& sites = format_->layout->mosaic[line % 2];
  const bool green_first = sites[0] == 1;
  const BayerLines lines{bayer_line(line == 0 ? 1 : line - 1), bayer_line(line),
                         bayer_line(line + 1 == lines_ ? line - 1 : line + 1), green_first};
  lookahead_->fetch();
  const OutputRows rgb = space.next();
  const std::size_t own = sites[green_first ? 1 : 0];
  decode_->demosaic[low_bits_](lines, {rgb[own], rgb[1], rgb[2 - own]}, width_);
  rows = as_input(rgb);
}

const std::uint8_t* Reader::bayer_line(std::size_t line) {
  constexpr std::size_t margin = 64;
  std::uint8_t* samples = bayer_lines_[line % bayer_slots] + margin;
  if (std::exchange(bayer_index_[line % bayer_slots], line) == line) return samples;
  if (format_->depth > 8) {
    repack_->read_words(packed_row(0, line), samples, packings_[0].word, width_);
  } else {
    decode_->widen(packed_row(0, line), samples, width_);
  }
  std::memcpy(samples - 2, samples + 2, 2);
  std::memcpy(samples + 2 * width_, samples + 2 * (width_ - 2), 2);
  return samples;
}

void Reader::rearrange(std::size_t plane, Space& space, Rows& rows) const {
  const OutputRows repeated = space.next();
  const OutputRows mirrored = options_.repeat_chroma && plane != 0 ? space.next() : repeated;
  for (std::size_t channel = 0; channel < max_channels; ++channel) {
    if (!rows_.has(channel) || format_->layout->components[channel].plane != plane) continue;
    const auto count = static_cast<int>(width_ / rows_.subsampling(channel).horizontal);
    if (options_.repeat_chroma && plane != 0) {
      repack_->merge[2]({rows[channel], rows[channel]}, repeated[channel], count / 2);
      rows[channel] = repeated[channel];
    }
    if (options_.mirror) {
      const auto mirror = rows_.wide ? libyuv::MirrorUVPlane : libyuv::MirrorPlane;
      mirror(rows[channel], 0, mirrored[channel], 0, count, 1);
      rows[channel] = mirrored[channel];
    }
  }
}

}  // namespace cscam::pixel
