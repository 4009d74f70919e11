#include "system/secrets.hpp"

#include <doctest/doctest.h>

#include <string>
#include <utility>

namespace cscam {
namespace {

TEST_CASE("the secret parts of any URL are removed") {
  const std::pair<std::string, std::string> cases[] = {
      {"rtsp://me:word@host:554/a", "rtsp://***@host:554/a"},
      {"https://token@host/a", "https://***@host/a"},
      {"rtsp://me:a#b@host/a", "rtsp://***@host/a"},
      {"rtsp://me:a/b@host/a", "rtsp://***@host/a"},
      {"rtsp://me:a?b@host/a", "rtsp://***@host/a"},
      {"rtsp://me:a@b/c@host/a", "rtsp://***@host/a"},
      {"rtsp://me:12/b@host/a", "rtsp://***@host/a"},
      {"rtsp://me:a=b@[::1]:554/a", "rtsp://***@[::1]:554/a"},
      {"HTTP://me:word@host", "HTTP://***@host"},
      {"rtsp://me:wor", "rtsp://me:***"},
      {"http://host/a?user=me&password=word&bare", "http://host/a?user=***&password=***&***"},
      {"http://host:80/a?mail=me@home&token=word", "http://***&token=***"},
      {"http://me:a?b@host/a?mail=me@home&token=word", "http://***&token=***"},
      {"http://host/a#word", "http://host/a#***"},
      {"rtsp://host/user=me&password=word&n=1", "rtsp://host/user=***&password=***&n=***"},
      {"srt://host:1?passphrase=a#b/c", "srt://host:1?passphrase=***"},
      {"rtmps://host/live/key?a=b", "rtmps://host/live/***?a=***"},
      {"rtsps://host:7441/qXf2LmTaWb7RzKpd", "rtsps://host:7441/***"},
      {"https://host/v/3f9a1c7e-52b4-4d0e/a.m3u8", "https://host/v/***/a.m3u8"},
      {"crypto+https://me:word@host/a.ts", "crypto+https://***@host/a.ts"},
      {"me:word@host/a?token=word", "me:***@host/a?token=***"},
  };
  for (const auto& [url, shown] : cases) {
    CHECK(without_secrets(url) == shown);
    CHECK(without_secrets(shown) == shown);
    CHECK(without_secrets("cannot read '" + url + "': gone") ==
          "cannot read '" + shown + "': gone");
  }
}

TEST_CASE("other text stays as it is") {
  for (const std::string text :
       {"http://host:8080/a.mp4: gone", "http://[::1]:80/a", "http://host/icon@2x.png",
        "file:///srv/a=b.mp4", "/srv/12:30@home.png", "cscam@desk.service: failed",
        "width=64,height=48", "rtsp://host/h264Preview_01_main", "really? yes", "://", "@", ""}) {
    CHECK(without_secrets(text) == text);
  }
}

TEST_CASE("a remembered secret is removed outside its URL too") {
  remember_secrets("source = rtsp://me:one two@six/t%65n@host/a?transport=tcp&key=seven");
  CHECK(without_secrets("no host six, ten or seven") == "no host ***, *** or ***");
  CHECK(without_secrets("rtsp://me:one two") == "rtsp://me:*** ***");
  CHECK(without_secrets("someone on tcp") == "someone on tcp");
}

}  // namespace
}  // namespace cscam
