// The USB webcam against a stand-in for the kernel: framing, descriptors, requests and video.
#include <doctest/doctest.h>

#include <algorithm>
#include <map>
#include <numeric>

#include "cscam/pixel/jpeg.hpp"
#include "host.hpp"

namespace cscam::test {
namespace {

using bridge::UsbSpeed;

constexpr int stall = -EPIPE;

struct Fixture {
  explicit Fixture(UsbSpeed speed = UsbSpeed::super, const bridge::CounterLimits& limits = {})
      : host(camera, caps, speed, limits) {}

  Bytes descriptor(std::uint8_t type, std::uint8_t index = 0) {
    return host.control({0x80, 6, static_cast<std::uint16_t>(type << 8 | index), 0, 0xffff}).data;
  }
  int last_error() { return host.control({0xa1, 0x81, 0x0200, 0, 1}).data.at(0); }

  /// As the driver gathers one: up to a transfer that is not full, or to the greatest size.
  Bytes payload(std::uint32_t transfer, std::size_t greatest) {
    Bytes bytes;
    for (Bytes piece(transfer); piece.size() == transfer && bytes.size() < greatest;) {
      host.ask_for_video(transfer);
      piece = host.receive().data;
      bytes.insert(bytes.end(), piece.begin(), piece.end());
    }
    return bytes;
  }

  std::atomic<int> brightness{0};
  const bridge::UsbWebcamCaps caps = webcam_caps({64, 48}, brightness);
  camera::Camera camera{{.placeholder = {camera::Placeholder::Kind::black}}};
  Host host;
};

int word_at(const Bytes& bytes, std::size_t at) {
  return bytes.at(at) | bytes.at(at + 1) << 8;
}

TEST_CASE("commands are found wherever the stream is cut") {
  Bytes stream = command(1, 7, false, 0, 0, 2, {0x21, 1, 0x0200, 0x0200, 2});
  stream.insert(stream.end(), {5, 6});
  std::ranges::copy(command(2, 8, false, 0, 7, 0), std::back_inserter(stream));
  for (std::size_t cut = 0; cut <= stream.size(); ++cut) {
    bridge::usbip::Parser parser;
    std::vector<int> seen;
    for (const auto part : {std::span{stream}.first(cut), std::span{stream}.subspan(cut)}) {
      parser.append(part);
      for (auto next = parser.next(); next.index() != 0; next = parser.next()) {
        if (const auto* submit = std::get_if<bridge::usbip::Submit>(&next)) {
          seen.insert(seen.end(), {submit->setup.index, submit->data[0], submit->data[1]});
        } else {
          seen.push_back(static_cast<int>(std::get<bridge::usbip::Unlink>(next).unlink_sequence));
        }
      }
    }
    CHECK(seen == std::vector{0x0200, 5, 6, 7});
  }
}

TEST_CASE("a stream that cannot be followed ends the connection") {
  Bytes cancellations_of_nothing;
  for (std::uint32_t unlink_sequence = 1; unlink_sequence < 160; unlink_sequence += 2) {
    std::ranges::copy(command(2, unlink_sequence + 1, false, 0, unlink_sequence, 0),
                      std::back_inserter(cancellations_of_nothing));
  }
  for (const Bytes& bad : {command(9, 1, true, 0, 0, 0), command(1, 1, false, 0, 0, 1 << 30),
                           cancellations_of_nothing}) {
    Fixture fixture;
    fixture.host.send(bad);
    CHECK_THROWS_WITH(fixture.host.receive(), "the webcam has hung up");
  }
}

TEST_CASE("the descriptors add up, and describe the formats and controls") {
  for (const UsbSpeed speed : {UsbSpeed::high, UsbSpeed::super}) {
    Fixture fixture{speed};
    const bool super = speed == UsbSpeed::super;
    const Bytes device = fixture.descriptor(1);
    CHECK((device.size() == 18 && word_at(device, 8) == 0x1d6b && word_at(device, 10) == 0x0102));
    CHECK(fixture.descriptor(15).size() == (super ? 15 : 0));
    const Bytes name = fixture.descriptor(3, device[15]);
    CHECK((name.size() == 22 && word_at(name, 8) == 0xe9));

    const Bytes all = fixture.descriptor(2);
    CHECK(word_at(all, 2) == all.size());
    // By interface, type and the first field.
    std::multimap<std::array<int, 3>, Bytes> parts;
    std::array<int, 2> class_bytes{};
    int interface = 0;
    for (auto at = all.begin(); at != all.end(); at += *at) {
      REQUIRE((*at > 2 && *at <= all.end() - at));
      if (at[1] == 4) interface = at[2];
      if (at[1] == 0x24) class_bytes.at(interface) += *at;
      parts.emplace(std::array<int, 3>{interface, at[1], at[2]}, Bytes{at, at + *at});
    }
    const auto part = [&](std::array<int, 3> key) { return parts.lower_bound(key)->second; };
    CHECK(word_at(part({0, 0x24, 1}), 5) == class_bytes[0]);
    CHECK(word_at(part({1, 0x24, 1}), 4) == class_bytes[1]);
    CHECK(word_at(part({0, 0x24, 5}), 8) == 1);
    CHECK((parts.count({1, 0x24, 5}) == 4 && parts.count({1, 0x24, 7}) == 2));
    CHECK(part({1, 0x24, 13}) == Bytes{6, 0x24, 13, 1, 7, 4});
    CHECK(word_at(part({1, 5, 0x81}), 4) == (super ? 1024 : 512));
    CHECK(fixture.host.control({0x80, 6, 0x0200, 0, 9}).data.size() == 9);
  }
}

TEST_CASE("a control is the camera's, and a bad request stalls with its reason") {
  Fixture fixture;
  constexpr Request set{0x21, 0x01, 0x0200, 0x0200, 2};
  CHECK(fixture.host.control(set, {0xd8, 0xff}).status == 0);
  CHECK(fixture.brightness == -40);
  fixture.brightness = 9;
  CHECK(fixture.host.control({0xa1, 0x81, 0x0200, 0x0200, 2}).data == Bytes{9, 0});

  const auto reason = [&](const Request& request, const Bytes& data = {}) {
    return fixture.host.control(request, data).status == stall ? fixture.last_error() : 0;
  };
  CHECK(reason(set, {0x80, 0}) == 4);
  CHECK(reason({0xa1, 0x81, 0x0200, 0x0900, 2}) == 5);
  CHECK(reason({0xa1, 0x81, 0x0300, 0x0200, 2}) == 6);
  CHECK(reason({0x21, 0x01, 0x0200, 0x0200, 1}, {0}) == 7);
  CHECK(reason({0xa1, 0x01, 0x0200, 0x0200, 2}) == 7);
  CHECK(reason({0x21, 0x01, 0x0200, 1, 3}, {0, 0, 1}) == 7);
  CHECK(fixture.brightness == 9);
  for (const auto& [format, size] : {std::pair{0, 1}, {4, 1}, {1, 0}, {1, 3}})
    CHECK(fixture.host.commit(format, size).status == stall);
  CHECK(fixture.camera.readers().empty());
}

TEST_CASE("frames come whole in transfers of any length, with a bit that alternates") {
  Fixture fixture;
  REQUIRE(fixture.host.commit(2, 2).status == 0);
  constexpr std::size_t size = 2 + 16 * 8 * 3 / 2;
  int last = -1;
  for (const std::uint32_t transfer : {1, 64, 97, 194, 1024}) {
    const Bytes payload = fixture.payload(transfer, size);
    REQUIRE(payload.size() == size);
    CHECK((payload[0] == 2 && (payload[1] & 0xfe) == 0x82));
    CHECK(std::exchange(last, payload[1]) != payload[1]);
    CHECK((std::ranges::count(payload, 16) == 128 && std::ranges::count(payload, 128) == 64));
  }
}

TEST_CASE("a frame begins when all of the host's transfers are back, or it seems to have fewer") {
  std::atomic<int> brightness{0};
  const bridge::UsbWebcamCaps caps = webcam_caps({64, 48}, brightness);
  camera::Camera camera;
  int answers = 0;
  std::atomic<int> deliveries{0};
  const auto wake = [&] {
    ++deliveries;
    deliveries.notify_one();
  };
  bridge::UsbWebcam webcam{camera, caps, {UsbSpeed::super, [&](auto) { ++answers; }, wake}};
  std::uint32_t sequence = 1;
  webcam.receive(command(1, sequence, false, 0, 0, commit_request.length, commit_request));
  webcam.receive(mode_of(1, 2, 0));
  int frames = 0;
  camera::Clock::time_point now;
  // With a frame ready, which fits in one transfer.
  const auto frame_follows = [&](int transfers) {
    deliveries.wait(frames);
    for (; transfers > 0; --transfers) webcam.receive(command(1, ++sequence, true, 1, 0, 1024));
    answers = 0;
    webcam.advance(now);
    frames += answers;
    return answers == 1;
  };

  CHECK(!frame_follows(4));
  CHECK(frame_follows(1));
  now += std::chrono::milliseconds{200};
  CHECK(!frame_follows(0));
  CHECK(frame_follows(1));

  const camera::Clock::time_point given_up = webcam.advance(now).value_or(now);
  now = given_up - std::chrono::milliseconds{1};
  CHECK(!frame_follows(0));
  now = given_up;
  CHECK(frame_follows(0));
  // Four are now all, until it has shown that it has five.
  CHECK(frame_follows(1));
  CHECK(frame_follows(2));
  CHECK(!frame_follows(0));

  webcam.receive(command(2, sequence + 1, false, 0, sequence, 0));
  CHECK(!webcam.advance(now));
}

TEST_CASE("a JPEG that fills its last transfer is ended by an empty one") {
  Fixture fixture;
  REQUIRE(fixture.host.commit(3, 1).status == 0);
  const Bytes first = fixture.payload(1 << 20, 1 << 20);
  CHECK(pixel::jpeg_size(std::span{first}.subspan(2)) == pixel::Size{64, 48});
  CHECK(fixture.payload(first.size(), 1 << 20).size() == first.size());
}

TEST_CASE("a stream has the nearest rate, and lasts until a transfer is cancelled or a halt") {
  Fixture fixture;
  REQUIRE(fixture.host.commit(1, 1, 900'000).status == 0);
  const Bytes mode = fixture.host.control({0xa1, 0x81, 0x0200, 1, 26}).data;
  CHECK((word_at(mode, 4) | word_at(mode, 6) << 16) == 1'000'000);
  CHECK(fixture.camera.readers().size() == 1);
  const std::uint32_t answered = fixture.host.ask_for_video(100);
  CHECK(fixture.host.receive().sequence == answered);
  CHECK(fixture.host.unlink(answered).status == 0);
  CHECK(fixture.host.control({0x02, 1, 0, 0x81, 0}).status == 0);
  CHECK(fixture.camera.readers().empty());

  const std::uint32_t waiting = fixture.host.ask_for_video(100);
  const Host::Answer cancelled = fixture.host.unlink(waiting);
  CHECK((cancelled.code == 4 && cancelled.status == -ECONNRESET));
  // The half-sent frame is not finished.
  REQUIRE(fixture.host.commit(1, 2).status == 0);
  CHECK(fixture.payload(1024, 258).size() == 258);
}

TEST_CASE("a transfer whose cancellation overtakes it is cancelled, and never answered") {
  // The host's numbers wrap around.
  for (const std::uint32_t first : {10U, 0x7fff'ffffU, 0xffff'fffeU}) {
    CAPTURE(first);
    Fixture fixture{UsbSpeed::super, {.hard = std::uint64_t{1} << 33}};
    fixture.host.count_from(first);
    REQUIRE(fixture.host.commit(1, 1).status == 0);
    fixture.host.send(command(2, first + 3, false, 0, first + 1, 0));
    fixture.host.send(command(2, first + 4, false, 0, first + 2, 0));
    for (const std::uint32_t cancellation : {first + 3, first + 4}) {
      fixture.host.ask_for_video(100);
      const Host::Answer answer = fixture.host.receive();
      CHECK((answer.code == 4 && answer.sequence == cancellation && answer.status == -ECONNRESET));
    }
    fixture.host.count_from(first + 5);
    REQUIRE(fixture.host.commit(1, 1).status == 0);
    const std::uint32_t next = fixture.host.ask_for_video(100);
    CHECK(fixture.host.receive().sequence == next);
  }
}

TEST_CASE("a request whose cancellation overtakes it is answered first") {
  Fixture fixture;
  fixture.host.send(command(2, 2, false, 0, 1, 0));
  CHECK(fixture.descriptor(1).size() == 18);
  const Host::Answer too_late = fixture.host.receive();
  CHECK((too_late.code == 4 && too_late.sequence == 2 && too_late.status == 0));
}

TEST_CASE("a webcam leaves at once a hub whose counter is high, or has overflowed") {
  for (const std::uint32_t counter : {0x6000'0000U, 0x8000'0000U, 0xffff'ffffU}) {
    Fixture fixture;
    fixture.host.count_from(counter);
    fixture.descriptor(1);
    CHECK(fixture.host.await_end() == counter);
  }
}

TEST_CASE("a stream goes on past the soft limit, and ends well before the counter overflows") {
  Fixture fixture{UsbSpeed::super, {.idle_time = {}}};
  REQUIRE(fixture.host.commit(1, 2).status == 0);
  fixture.host.count_from(0x7e00'0000);
  for (int frame = 0; frame < 2; ++frame) CHECK(fixture.payload(1024, 258).size() == 258);
  fixture.host.count_from(0x7f00'0000);
  fixture.descriptor(1);
  CHECK(fixture.host.await_end() == 0x7f00'0000);
}

TEST_CASE("past the soft limit, a webcam leaves when it has been idle for a while") {
  constexpr std::chrono::milliseconds idle_time{50};
  Fixture fixture{UsbSpeed::super, {.idle_time = idle_time}};
  REQUIRE(fixture.host.commit(1, 2).status == 0);
  fixture.host.count_from(0x6000'0000);
  const camera::Clock::time_point halted = camera::Clock::now();
  REQUIRE(fixture.host.control({0x02, 1, 0, 0x81, 0}).status == 0);
  CHECK(fixture.host.await_end() == 0x6000'0000);
  CHECK(camera::Clock::now() - halted >= idle_time);
}

TEST_CASE("ports are chosen by speed and counter, and nobody else's device is unplugged") {
  const bridge::CounterLimits limits;
  bridge::HubCounters counters{limits};
  // Two controllers, with one port on each hub.
  std::vector<bridge::vhci::Port> ports{{{0, UsbSpeed::high}, 0},
                                        {{0, UsbSpeed::super}, 1},
                                        {{1, UsbSpeed::high}, 2},
                                        {{1, UsbSpeed::super}, 3}};
  const auto choice = [&](const std::set<unsigned>& own = {}) {
    const bridge::HubCounters::Choice chosen = counters.choose(ports, own);
    std::string text = chosen.restart_first_controller ? "restart" : "";
    for (const bridge::vhci::Port& port : chosen.ports) text += std::to_string(port.number);
    return text;
  };
  CHECK(choice() == "1302");
  counters.record(ports[1].hub, limits.hard);
  counters.record(ports[3].hub, limits.soft);
  CHECK(choice() == "02");
  counters.record(ports[0].hub, limits.hard);
  counters.record(ports[2].hub, limits.hard);
  CHECK(choice() == "restart");

  ports[0].occupied = true;
  CHECK(choice({0}) == "3");
  CHECK(counters.choose(ports, {}).limits.soft == limits.hard);
  counters.record(ports[3].hub, limits.hard);
  CHECK(choice().empty());
  CHECK(choice({0}) == "restart");

  counters.forget_first_controller();
  CHECK(choice() == "1");
  ports[1].occupied = true;
  CHECK(choice({0, 1}).empty());
}

}  // namespace
}  // namespace cscam::test
