#include "feed/decode/heif_sizes.hpp"

#include <algorithm>
#include <map>
#include <span>
#include <string>

namespace cscam::feed {
namespace {

using FileBytes = std::string_view;
using Sizes = std::vector<DeclaredSize>;
/// The most pixels that each item or property declares, by its number.
using PixelCounts = std::map<std::uint64_t, std::uint64_t>;

/// Reads big-endian fields of any width, and zeros past the end. It is local to one function.
class BitReader {
 public:
  explicit BitReader(FileBytes bytes) : bytes_(bytes) {}

  std::uint64_t bits(unsigned count) {
    std::uint64_t value = 0;
    for (; count > 0; --count, ++position_) {
      const unsigned byte = at_end() ? 0 : static_cast<std::uint8_t>(bytes_[position_ / 8]);
      value = value << 1 | (byte >> (7 - position_ % 8) & 1);
    }
    return value;
  }
  bool flag() { return bits(1) != 0; }
  void skip(std::uint64_t count) { position_ += count; }

  /// HEVC's ue(v) and AV1's uvlc().
  std::uint64_t exp_golomb() {
    unsigned zeros = 0;
    while (zeros < 32 && !flag()) ++zeros;
    return (std::uint64_t{1} << zeros) - 1 + bits(zeros);
  }

  /// At a whole byte.
  FileBytes bytes(std::uint64_t count = FileBytes::npos) {
    const FileBytes taken = at_end() ? FileBytes{} : bytes_.substr(position_ / 8, count);
    position_ += 8 * std::uint64_t{taken.size()};
    return taken;
  }
  bool at_end() const { return position_ / 8 >= bytes_.size(); }

 private:
  FileBytes bytes_;
  std::uint64_t position_ = 0;
};

/// Calls `visit(type, contents)` for each box of a series.
template <class Visit>
void for_each_box(FileBytes series, const Visit& visit) {
  for (BitReader reader{series}; !reader.at_end();) {
    std::uint64_t size = reader.bits(32);
    const FileBytes type = reader.bytes(4);
    const unsigned header = size == 1 ? 16 : 8;
    if (size == 1) size = reader.bits(64);
    // A size of zero means the rest of the file.
    visit(type, size < header ? reader.bytes() : reader.bytes(size - header));
  }
}

/// The contents of each box of that type, in a series of boxes.
std::vector<FileBytes> boxes(FileBytes series, FileBytes type) {
  std::vector<FileBytes> found;
  for_each_box(series, [&](FileBytes name, FileBytes contents) {
    if (name == type) found.push_back(contents);
  });
  return found;
}

FileBytes without_first(FileBytes bytes, std::uint64_t count) {
  return bytes.substr(std::min<std::uint64_t>(count, bytes.size()));
}

/// ITU-T H.265, 7.3.2.2.
void read_hevc_unit(FileBytes unit, Sizes& sizes) {
  constexpr unsigned sequence_parameter_set = 33;
  constexpr std::size_t enough = 256;
  if (BitReader{unit}.bits(7) % 64 != sequence_parameter_set) return;
  std::string payload;
  unsigned zeros = 0;
  for (const char byte : unit.substr(0, enough)) {
    const bool prevents_start_code = zeros >= 2 && byte == 3;
    if (!prevents_start_code) payload += byte;
    zeros = byte == 0 ? zeros + 1 : 0;
  }
  constexpr unsigned profile_bits = 88;
  constexpr unsigned level_bits = 8;
  BitReader reader{payload};
  reader.skip(16 + 4);
  const unsigned sub_layers = reader.bits(3);
  reader.skip(1 + profile_bits + level_bits);
  unsigned sub_layer_bits = 0;
  for (unsigned layer = 0; layer < sub_layers; ++layer) {
    if (reader.flag()) sub_layer_bits += profile_bits;
    if (reader.flag()) sub_layer_bits += level_bits;
  }
  if (sub_layers > 0) reader.skip(2 * (8 - sub_layers) + sub_layer_bits);
  reader.exp_golomb();
  if (const auto chroma_format = reader.exp_golomb(); chroma_format == 3) reader.skip(1);
  const DeclaredSize size{reader.exp_golomb(), reader.exp_golomb()};
  if (!reader.at_end()) sizes.push_back(size);
}

/// ISO/IEC 14496-15, 8.3.3.1.
void read_hevc_configuration(FileBytes box, Sizes& sizes) {
  BitReader reader{without_first(box, 22)};
  for (auto arrays = reader.bits(8); arrays > 0; --arrays) {
    reader.skip(8);
    for (auto units = reader.bits(16); units > 0 && !reader.at_end(); --units)
      read_hevc_unit(reader.bytes(reader.bits(16)), sizes);
  }
}

/// The AV1 specification, 5.5.1: from timing_info_present_flag to the last operating point.
void skip_av1_operating_points(BitReader& reader) {
  unsigned buffer_delay_bits = 0;
  if (reader.flag()) {
    reader.skip(64);
    if (reader.flag()) reader.exp_golomb();
    if (reader.flag()) {
      buffer_delay_bits = reader.bits(5) + 1;
      reader.skip(32 + 5 + 5);
    }
  }
  const bool has_display_delays = reader.flag();
  for (auto points = reader.bits(5) + 1; points > 0; --points) {
    reader.skip(12);
    if (const auto level = reader.bits(5); level > 7) reader.skip(1);
    if (buffer_delay_bits != 0 && reader.flag()) reader.skip(2 * buffer_delay_bits + 1);
    if (has_display_delays && reader.flag()) reader.skip(4);
  }
}

DeclaredSize av1_sequence_size(FileBytes header) {
  BitReader reader{header};
  reader.skip(4);
  if (const bool is_reduced = reader.flag(); is_reduced) {
    reader.skip(5);
  } else {
    skip_av1_operating_points(reader);
  }
  const unsigned width_bits = reader.bits(4) + 1;
  const unsigned height_bits = reader.bits(4) + 1;
  return {reader.bits(width_bits) + 1, reader.bits(height_bits) + 1};
}

/// The AV1 specification, 5.3.
void read_av1_units(FileBytes units, Sizes& sizes) {
  constexpr unsigned sequence_header = 1;
  for (BitReader reader{units}; !reader.at_end();) {
    const unsigned type = reader.bits(5) % 16;
    const bool has_extension = reader.flag();
    const bool has_size = reader.flag();
    reader.skip(has_extension ? 9 : 1);
    std::uint64_t size = has_size ? 0 : FileBytes::npos;
    for (unsigned shift = 0, more = has_size; more && shift < 56; shift += 7) {
      more = reader.flag();
      size |= reader.bits(7) << shift;
    }
    const FileBytes payload = reader.bytes(size);
    if (type == sequence_header) sizes.push_back(av1_sequence_size(payload));
  }
}

/// ISO/IEC 23008-12, 6.6.2, for grids and overlays.
void read_item(FileBytes type, FileBytes data, Sizes& sizes) {
  BitReader reader{data};
  if (type == "grid" || type == "iovl") {
    const unsigned width = reader.bits(16) % 2 == 1 ? 32 : 16;
    reader.skip(type == "grid" ? 16 : 64);
    sizes.push_back({reader.bits(width), reader.bits(width)});
  } else if (type == "hvc1") {
    while (!reader.at_end()) read_hevc_unit(reader.bytes(reader.bits(32)), sizes);
  } else if (type == "av01") {
    read_av1_units(data, sizes);
  }
}

/// Those that `read_item` knows, by item id. ISO/IEC 14496-12, 8.11.6.
std::map<std::uint64_t, FileBytes> item_types(FileBytes meta) {
  std::map<std::uint64_t, FileBytes> types;
  for (const FileBytes list : boxes(meta, "iinf")) {
    const unsigned header = BitReader{list}.bits(8) == 0 ? 6 : 8;
    for (const FileBytes entry : boxes(without_first(list, header), "infe")) {
      BitReader reader{entry};
      const auto version = reader.bits(32) >> 24;
      const auto id = reader.bits(version > 2 ? 32 : 16);
      reader.skip(16);
      const FileBytes type = reader.bytes(4);
      if (type == "grid" || type == "iovl" || type == "hvc1" || type == "av01")
        types.emplace(id, type);
    }
  }
  return types;
}

/// Raises `most` to the pixels of each size from `first` on.
void raise_to_sizes(std::uint64_t& most, const Sizes& sizes, std::size_t first) {
  for (const DeclaredSize& size : std::span{sizes}.subspan(first))
    most = std::max(most, std::min<std::uint64_t>(size.width * size.height, UINT32_MAX));
}

/// ISO/IEC 14496-12, 8.11.3. False if that is too much work.
bool read_items(FileBytes file, FileBytes meta, FileBytes locations, Sizes& sizes,
                PixelCounts& of_items) {
  std::uint64_t bytes_read = 0;
  const std::uint64_t most_bytes = 2 * std::uint64_t{file.size()} + (16 << 20);
  const auto types = item_types(meta);
  const std::vector<FileBytes> inline_data = boxes(meta, "idat");
  BitReader reader{locations};
  const auto version = reader.bits(32) >> 24;
  const unsigned offset_bits = 8 * reader.bits(4);
  const unsigned length_bits = 8 * reader.bits(4);
  const unsigned base_bits = 8 * reader.bits(4);
  const unsigned index_bits = 8 * reader.bits(4);
  const unsigned id_bits = version < 2 ? 16 : 32;
  for (auto items = reader.bits(id_bits); items > 0 && !reader.at_end(); --items) {
    const auto type = types.find(reader.bits(id_bits));
    const bool is_inline = version > 0 && reader.bits(16) % 16 == 1 && !inline_data.empty();
    const FileBytes store = is_inline ? inline_data.front() : file;
    reader.skip(16);
    const auto base = reader.bits(base_bits);
    std::string data;
    for (auto extents = reader.bits(16); extents > 0 && !reader.at_end(); --extents) {
      if (version > 0) reader.skip(index_bits);
      const FileBytes rest = without_first(store, base + reader.bits(offset_bits));
      const auto length = reader.bits(length_bits);
      const FileBytes part = length == 0 ? rest : rest.substr(0, length);
      bytes_read += 1 + part.size();
      if (bytes_read > most_bytes) return false;
      data += part;
    }
    if (type == types.end()) continue;
    const std::size_t first = sizes.size();
    read_item(type->second, data, sizes);
    raise_to_sizes(of_items[type->first], sizes, first);
  }
  return true;
}

/// Properties are numbered from 1.
PixelCounts read_properties(FileBytes properties, Sizes& sizes) {
  PixelCounts of_properties;
  std::uint64_t number = 0;
  for_each_box(properties, [&](FileBytes type, FileBytes box) {
    const std::size_t first = sizes.size();
    if (BitReader reader{without_first(box, 4)}; type == "ispe")
      sizes.push_back({reader.bits(32), reader.bits(32)});
    if (type == "hvcC") read_hevc_configuration(box, sizes);
    if (type == "av1C") read_av1_units(without_first(box, 4), sizes);
    ++number;
    if (sizes.size() != first) raise_to_sizes(of_properties[number], sizes, first);
  });
  return of_properties;
}

std::uint64_t count_of(const PixelCounts& counts, std::uint64_t number) {
  const auto found = counts.find(number);
  return found == counts.end() ? 0 : found->second;
}

/// ISO/IEC 23008-12, 9.3.
void read_associations(FileBytes box, const PixelCounts& of_properties, PixelCounts& of_items) {
  BitReader reader{box};
  const unsigned id_bits = reader.bits(8) == 0 ? 16 : 32;
  const unsigned number_bits = reader.bits(24) % 2 == 1 ? 15 : 7;
  for (auto items = reader.bits(32); items > 0 && !reader.at_end(); --items) {
    const auto id = reader.bits(id_bits);
    for (auto associations = reader.bits(8); associations > 0; --associations) {
      reader.skip(1);
      if (const auto pixels = count_of(of_properties, reader.bits(number_bits)))
        of_items[id] = std::max(of_items[id], pixels);
    }
  }
}

/// Adds up the tiles of all grids and overlays. ISO/IEC 14496-12, 8.11.12.
std::uint64_t pixels_of_tiles(FileBytes references, const PixelCounts& of_items) {
  const unsigned id_bits = BitReader{references}.bits(8) == 0 ? 16 : 32;
  std::uint64_t sum = 0;
  for (const FileBytes box : boxes(without_first(references, 4), "dimg")) {
    BitReader reader{box};
    reader.skip(id_bits);
    for (auto tiles = reader.bits(16); tiles > 0 && !reader.at_end(); --tiles)
      sum += count_of(of_items, reader.bits(id_bits));
  }
  return sum;
}

}  // namespace

std::optional<DeclaredSizes> declared_sizes(std::string_view file) {
  DeclaredSizes declared;
  for (const FileBytes box : boxes(file, "meta")) {
    const FileBytes meta = without_first(box, 4);
    PixelCounts of_items;
    for (const FileBytes group : boxes(meta, "iprp")) {
      PixelCounts of_properties;
      for (const FileBytes properties : boxes(group, "ipco"))
        of_properties.merge(read_properties(properties, declared.pictures));
      for (const FileBytes associations : boxes(group, "ipma"))
        read_associations(associations, of_properties, of_items);
    }
    for (const FileBytes locations : boxes(meta, "iloc")) {
      if (!read_items(file, meta, locations, declared.pictures, of_items)) return std::nullopt;
    }
    for (const FileBytes references : boxes(meta, "iref"))
      declared.pixels_of_tiles += pixels_of_tiles(references, of_items);
  }
  return declared;
}

bool is_cut_off(std::string_view file) {
  for (BitReader reader{file}; !reader.at_end();) {
    std::uint64_t size = reader.bits(32);
    reader.skip(32);
    const unsigned header = size == 1 ? 16 : 8;
    if (size == 1) size = reader.bits(64);
    if (size < header) return false;
    if (reader.bytes(size - header).size() != size - header) return true;
  }
  return false;
}

bool has_premultiplied_track(std::string_view file) {
  for (const FileBytes movie : boxes(file, "moov")) {
    for (const FileBytes track : boxes(movie, "trak")) {
      for (const FileBytes references : boxes(track, "tref")) {
        if (!boxes(references, "prem").empty()) return true;
      }
    }
  }
  return false;
}

}  // namespace cscam::feed
