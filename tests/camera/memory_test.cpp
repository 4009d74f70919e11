#include <doctest/doctest.h>

#include <algorithm>
#include <vector>

#include "system/bytes.hpp"
#include "system/pages.hpp"

namespace cscam {
namespace {

TEST_CASE("pages have the size that was asked for, and start as zeros") {
  for (const std::size_t size : {1, 4096, 2'000'000, 2 << 20, 3'110'400, 4'147'200}) {
    CAPTURE(size);
    const Pages pages{size};
    REQUIRE(pages.bytes().size() == size);
    CHECK(std::ranges::count(pages.bytes(), 0) == static_cast<std::ptrdiff_t>(size));
    pages.bytes().back() = 1;
  }
}

TEST_CASE("a streamed copy has every byte and no more, at any size and alignment") {
  constexpr std::uint8_t untouched = 255;
  std::vector<std::uint8_t> source(40'001);
  for (std::size_t i = 0; i < source.size(); ++i) source[i] = i % 251;
  for (const std::size_t size : {0, 1, 12'287, 12'288, 12'289, 40'000}) {
    for (const std::size_t offset : {0, 1, 16}) {
      CAPTURE(size);
      CAPTURE(offset);
      const std::span<const std::uint8_t> from = std::span{source}.last(size);
      std::vector<std::uint8_t> actual(offset + size + 64, untouched);
      std::vector<std::uint8_t> expected = actual;
      std::ranges::copy(from, &expected[offset]);
      stream_bytes(from, std::span{actual}.subspan(offset));
      CHECK(actual == expected);
    }
  }
}

}  // namespace
}  // namespace cscam
