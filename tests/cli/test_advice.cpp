#include <doctest/doctest.h>

#include "system/distribution.hpp"

namespace cscam {
namespace {

TEST_CASE("advice names the package of the distribution, or of the one that it is derived from") {
  const auto advice = [](const char* os_release) {
    return install_advice({"deb", "rpm", "pkg"}, os_release);
  };
  CHECK(advice("VERSION_ID=arch\nID=debian\n") == "install deb");
  CHECK(advice("ID=linuxmint\nID_LIKE=\"ubuntu debian\"\n") == "install deb");
  CHECK(advice("ID=\"almalinux\"\nID_LIKE=\"rhel centos fedora\"\n") == "install rpm");
  CHECK(advice("ID=manjaro\nID_LIKE=arch") == "install pkg");
  CHECK(advice("ID=alpine\n") == "install what Debian calls deb, Fedora rpm, and Arch pkg");
}

}  // namespace
}  // namespace cscam
