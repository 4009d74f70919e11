"""Live sources show at once, stay current, and may come and go. The senders are real ones."""

import io
import itertools
import os
import signal
import socket
import subprocess
import time

import pytest
from PIL import Image

from harness import installed
from harness.machine import CSCAM, SLOWNESS
from harness.media import encode, ffmpeg, sources
from harness.pictures import luma, number_of, numbered
from harness.processes import Program, run, wait_for
from harness.senders import H264, JPEG, SDP, SMALL, Sender, rtsp_server, wait_until_bound
from harness.servers import check, datagrams, playlist, send_udp

pytest_plugins = ("harness.media", "harness.servers")

slow = pytest.mark.slow
fixed_ports = pytest.mark.privileged("a network of its own")
TS = (*H264, "-f", "mpegts")
RTP = (*H264, "-f", "rtp", "rtp://127.0.0.1:5004")
# It shows no number.
PLACEHOLDER = None
CAMERA = "rtsp://127.0.0.1:8554/camera"


def assert_current(sender, reader):
    """A busy machine can only delay a frame, so the least delay is the feeder's own."""
    frames = sender.frames_in(reader)
    # By the last of these, a wrong rate would have built up a delay.
    delays = [delay for _, delay in itertools.islice(frames, 20, 30)]
    assert min(delays) < 0.3, delays


def assert_back_in_time(sender, reader):
    number, delay = next(sender.frames_in(reader))
    assert sender.sent[number] + delay - sender.sent[sender.first] < 5 * SLOWNESS


def see(reader, number):
    return reader.capture_until(lambda frame: number_of(frame.data, SMALL) == number)


def jpeg_of(number):
    Image.fromarray(luma(numbered(SMALL, number), SMALL)).convert("RGB").save(
        jpeg := io.BytesIO(), "JPEG")
    return jpeg.getvalue()


def feed_from_pipe(camera, folder, *options, **keywords):
    os.mkfifo(pipe := folder / "pipe")
    sender = Sender(*options, pipe, **keywords)
    Program("sh", "-c", 'exec "$0" feed - --to "$1" <"$2"', CSCAM, camera.input, pipe)
    return sender


def start_rtsp_server(protocols="tcp+udp"):
    server = rtsp_server(8554, 5004, protocols)
    if "No module named 'gi'" in server.stderr or "GstRtspServer not available" in server.stderr:
        installed.lack("GStreamer's RTSP server for Python is not installed")
    assert server.poll() is None, server.stderr
    return server


def need_protocol(url):
    if url.startswith("srt:") and "srt" not in run("ffmpeg", "-protocols").stdout.split():
        installed.lack("this FFmpeg has no SRT")


@pytest.mark.parametrize("options", [
    (*H264, "-f", "h264"),
    pytest.param(TS, marks=slow),
    pytest.param((*H264, "-f", "flv"), marks=slow),
    pytest.param((*H264, "-f", "matroska", "-cluster_time_limit", 0), marks=slow),
    pytest.param(("-c:v", "ppm", "-f", "image2pipe"), marks=slow),
], ids=lambda options: options[options.index("-f") + 1])
def test_a_few_frames_on_a_pipe_are_enough_for_the_first_picture(camera, folder, options):
    """Eight frames are a quarter of a second. FFmpeg's own probing would wait for more."""
    reader = camera.reader(SMALL)
    next(feed_from_pipe(camera, folder, *options, count=8).frames_in(reader))


def test_each_jpeg_on_a_pipe_is_shown_before_the_next_one_starts(camera):
    reader = camera.reader(SMALL)
    feed = Program(CSCAM, "feed", "-", stdin=subprocess.PIPE)
    with feed._popen.stdin as pipe:
        for number in range(3):
            pipe.write(jpeg_of(number))
            pipe.flush()
            see(reader, number)
    feed.finish()


@pytest.mark.parametrize("options, rate", [
    ((*H264, "-f", "h264"), 30),
    ((*JPEG, "-f", "mjpeg"), 60),
    pytest.param((*JPEG, "-f", "mjpeg"), 12, marks=slow),
])
def test_a_pipe_stays_current_at_its_senders_rate(camera, folder, options, rate):
    reader = camera.reader(SMALL, buffers=32)
    sender = feed_from_pipe(camera, folder, *options, rate=rate)
    next(number for number, _ in sender.frames_in(reader) if number > rate)
    assert_current(sender, reader)


@slow
@pytest.mark.parametrize("container", ["h264", "mpegts"])
def test_a_backlog_is_skipped(camera, folder, container):
    reader = camera.reader(SMALL, buffers=32)
    sender = feed_from_pipe(camera, folder, *H264, "-f", container)
    assert_current(sender, reader)
    feeder = camera.status()["producer"]["pid"]
    os.kill(feeder, signal.SIGSTOP)
    time.sleep(1)
    os.kill(feeder, signal.SIGCONT)
    stale = max(sender.sent)
    next(number for number, _ in sender.frames_in(reader) if number > stale)
    assert_current(sender, reader)


@pytest.mark.parametrize("name, rate", [
    ("a.h264", 20), pytest.param("a.mjpeg", 25, marks=slow), pytest.param("a.ts", 20, marks=slow)])
def test_a_whole_file_on_a_pipe_plays_at_its_own_speed(camera, folder, name, rate):
    count = 20
    path = encode(folder / name, b"".join(numbered(SMALL, number) for number in range(count)),
                  "yuv420p", "128x96", rate=rate)
    reader = camera.reader(SMALL, buffers=32)
    feed = Program("sh", "-c", 'cat "$1" | "$0" feed -', CSCAM, path)
    start = reader.capture_until(lambda frame: number_of(frame.data, SMALL) is not None)
    frames = count - 1 - number_of(start.data, SMALL)
    assert frames > count / 2
    assert see(reader, count - 1).timestamp - start.timestamp > 0.7 * frames / rate
    feed.finish()


@fixed_ports
def test_a_declared_track_of_sound_is_not_waited_for(serve, folder):
    path = encode(folder / "a.ts", numbered(SMALL, 7) * 8, "yuv420p", "128x96", "-f", "lavfi", "-i",
                  "sine", "-shortest", *H264)
    stream, sound = path.read_bytes(), 0x101
    packets = [stream[start:start + 188] for start in range(0, len(stream), 188)]
    video = [packet for packet in packets if int.from_bytes(packet[1:3], "big") & 0x1fff != sound]
    assert len(video) < len(packets)
    camera = serve("udp://127.0.0.1:5000")
    reader = camera.reader(SMALL)
    wait_until_bound(5000)
    send_udp(datagrams(b"".join(video)), 5000)
    see(reader, 7)
    assert "timed out" not in camera.log


@fixed_ports
@pytest.mark.parametrize("url, options", [
    ("tcp://127.0.0.1:5000", (*TS, "-listen", 1)),
    ("http://127.0.0.1:5000/a.ts", (*TS, "-listen", 1)),
    pytest.param("rtmp://127.0.0.1:5000/live/a", (*H264, "-f", "flv", "-listen", 1), marks=slow),
    pytest.param("srt://127.0.0.1:5000", (*TS, "-mode", "listener"), marks=slow),
], ids=["tcp", "http", "rtmp", "srt"])
def test_a_server_that_accepts_one_connection_plays(serve, url, options):
    need_protocol(url)
    sender = Sender(*options, url)
    wait_until_bound(5000, "udp" if url.startswith("srt") else "tcp")
    assert_current(sender, serve(url).reader(SMALL, buffers=32))


def test_a_file_of_unknown_length_plays_from_its_start_after_the_check(serve, servers, folder):
    path = encode(folder / "a.ts", b"".join(numbered(SMALL, number) for number in range(30)),
                  "yuv420p", "128x96", *H264)
    server = servers.web(folder, a=lambda handler: handler.wfile.write(
        b"HTTP/1.0 200 OK\r\n\r\n" + path.read_bytes()))
    reader = serve(server.url + "/a.ts", "--every-frame").reader(SMALL)
    assert [number_of(reader.capture().data, SMALL) for _ in range(10)] == list(range(10))


@fixed_ports
@slow
def test_a_bare_connection_is_kept_between_readers(serve):
    sender = Sender(*TS, "tcp://127.0.0.1:5000?listen=1")
    wait_until_bound(5000, "tcp")
    camera = serve("tcp://127.0.0.1:5000")
    next(sender.frames_in(reader := camera.reader(SMALL)))
    reader.close()
    time.sleep(3.5)
    next(sender.frames_in(camera.reader(SMALL)))


@fixed_ports
@pytest.mark.parametrize("source, options, protocol", [
    (("udp://127.0.0.1:5004",), (*TS, "udp://127.0.0.1:5004"), "udp"),
    pytest.param(("a.sdp",), RTP, "udp", marks=slow),
    pytest.param(("rtmp://127.0.0.1:5004/live/a?listen=1",),
                 (*H264, "-f", "flv", "rtmp://127.0.0.1:5004/live/a"), "tcp", marks=slow),
    pytest.param(("srt://127.0.0.1:5004", "--source-option", "mode=listener"),
                 (*TS, "srt://127.0.0.1:5004"), "udp", marks=slow),
    pytest.param(("rtsp://127.0.0.1:5004/a?listen=1",),
                 (*H264, "-f", "rtsp", "rtsp://127.0.0.1:5004/a"), "tcp", marks=slow),
], ids=["udp", "sdp", "rtmp", "srt", "rtsp"])
def test_the_camera_starts_before_its_sender(serve, folder, source, options, protocol):
    need_protocol(source[0])
    (folder / "a.sdp").write_text(SDP.format(5004))
    camera = serve(source[0].replace("a.sdp", f"{folder}/a.sdp"), *source[1:])
    assert "timed out" not in camera.log
    reader = camera.reader(SMALL, buffers=32)
    see(reader, PLACEHOLDER)
    wait_for(lambda: "has no sender; waiting for it" in camera.log, "the warning")
    wait_until_bound(5004, protocol)
    assert_current(Sender(*options), reader)


@fixed_ports
@slow
def test_a_listener_takes_one_sender_after_another_without_a_reader(serve):
    camera = serve("tcp://127.0.0.1:5000?listen=1")
    for first in (0, 1000):
        wait_until_bound(5000, "tcp")
        sender = Sender(*TS, "tcp://127.0.0.1:5000", first=first)
        wait_for(lambda: camera.status()["producer"], "the sender's frames")
        next(sender.frames_in(reader := camera.reader(SMALL)))
        reader.close()
        sender.kill()
        wait_for(lambda: not camera.status()["producer"], "the sender to be missed")


@fixed_ports
@slow
def test_a_sender_of_datagrams_may_restart_with_another_codec(serve):
    reader = serve("udp://127.0.0.1:5000").reader(SMALL)
    for first, codec in ((0, H264), (1000, ("-c:v", "mpeg2video", "-q:v", 2))):
        sender = Sender(*codec, "-f", "mpegts", "udp://127.0.0.1:5000", first=first)
        assert_back_in_time(sender, reader)
        sender.kill()


@fixed_ports
@slow
def test_an_rtp_sender_may_restart_with_lower_sequence_numbers(serve, folder):
    (folder / "a.sdp").write_text(SDP.format(5004))
    reader = serve(folder / "a.sdp").reader(SMALL)
    for first, sequence in ((0, 9000), (1000, 10)):
        sender = Sender("-seq", sequence, *RTP, first=first)
        assert_back_in_time(sender, reader)
        sender.kill()


@fixed_ports
@slow
@pytest.mark.parametrize("protocols", ["tcp", "udp"])
def test_rtsp_uses_the_transport_that_works(serve, protocols):
    start_rtsp_server(protocols)
    sender = Sender(*RTP)
    assert_current(sender, serve(CAMERA).reader(SMALL, buffers=32))


def test_rtsp_needs_no_udp_unless_an_option_asks_for_it(servers, clips):
    server = servers.rtsp((clips / "clip.ts").read_bytes(), udp_passes=False)
    assert "width=64" in check(f"rtsp://{server.address}/").finish().stdout
    assert server.requests == ["TCP"]
    server = servers.rtsp((clips / "clip.ts").read_bytes())
    check(f"rtsp://{server.address}/", "--source-option=rtsp_transport=udp").finish()
    assert server.requests == ["UDP"]


@fixed_ports
@slow
def test_rtsp_is_back_soon_after_an_outage(serve):
    camera = serve(CAMERA)
    assert "Connection refused. The camera shows its placeholder" in camera.log
    reader = camera.reader(SMALL)
    see(reader, PLACEHOLDER)
    feeder = sources(camera)
    for first in (0, 1000):
        server = start_rtsp_server()
        assert_back_in_time(sender := Sender(*RTP, first=first), reader)
        server.kill()
        sender.kill()
        see(reader, PLACEHOLDER)
    # The same process has kept trying, so no delay between restarts has grown.
    assert sources(camera) == feeder


@slow
def test_attempts_do_not_get_rarer_or_fill_the_log(serve, servers):
    def hang_up(link, server):
        link.recv(1000)
        server.requests.append(time.monotonic())

    server = servers.tcp(hang_up)
    camera = serve(f"rtsp://{server.address}/camera")
    camera.reader(SMALL)
    # Delays that double from 0.25 s would need a minute for these.
    wait_for(lambda: len(server.requests) > 9, "ten attempts")
    assert camera.log.count("waiting for it") == 1 and "the source ended" not in camera.log


@fixed_ports
@pytest.mark.parametrize("source, cause", [
    ("rtps://127.0.0.1/camera", "the protocol 'rtps'"),
    ("udp://127.0.0.1", "needs a port"),
    ("tcp://127.0.0.1:99999", "needs a port"),
    ("tcp://127.0.0.1:5000?listen=1", "Address already in use"),
    ("gone.sdp", "No such file"),
    ("notes.sdp", "is not an SDP file"),
    ("401", "401 Unauthorized"),
])
def test_a_mistake_that_cannot_mend_itself_is_reported_at_the_start(servers, folder, source, cause):
    (folder / "notes.sdp").write_text("Some words.\n")
    if source == "401":
        source = servers.web(folder, a=lambda handler: handler.send_error(401)).url + "/a"
    with socket.create_server(("127.0.0.1", 5000)):
        assert cause in run(CSCAM, "serve", source, status=1, cwd=folder).stderr


@pytest.mark.parametrize("states_length", [True, False])
def test_a_snapshot_is_fetched_again_and_again(serve, servers, folder, states_length):
    def snapshot(handler):
        jpeg = jpeg_of(len(handler.server.requests))
        length = f"Content-Length: {len(jpeg)}\r\n" * states_length
        handler.wfile.write(f"HTTP/1.0 200 OK\r\n{length}\r\n".encode() + jpeg)

    reader = serve(servers.web(folder, snapshot=snapshot).url + "/snapshot.jpg").reader(SMALL)
    reader.capture_until(lambda frame: (number_of(frame.data, SMALL) or 0) > 5)


def test_a_photo_stays_when_its_server_fails(serve, servers, folder):
    def photo(handler):
        if len(handler.server.requests) > 2:
            return handler.send_error(503)
        handler.wfile.write(b"HTTP/1.0 200 OK\r\n\r\n" + jpeg_of(3))

    server = servers.web(folder, photo=photo)
    camera = serve(server.url + "/photo.jpg")
    see(reader := camera.reader(SMALL), 3)
    while len(server.requests) < 6:
        assert number_of(reader.capture().data, SMALL) == 3
    assert "waiting for it" not in camera.log


def test_a_local_playlist_may_list_urls_which_cannot_lead_back_to_a_file(servers, site):
    web = servers.web(site)
    (site / "a.m3u8").write_text(playlist(f"{web.url}/clip.ts"))
    assert "width=64" in check(site / "a.m3u8").finish().stdout
    (site / "back.m3u8").write_text(playlist(f"file:{site}/clip.ts"))
    (site / "a.m3u8").write_text(f"#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\n{web.url}/back.m3u8\n")
    check(site / "a.m3u8").finish(1)
    assert "/back.m3u8" in web.requests


@slow
def test_a_local_playlist_that_is_still_being_written_plays(serve, folder):
    sender = Sender(*H264, "-f", "hls", "-hls_time", 0.5, folder / "a.m3u8")
    wait_for((folder / "a.m3u8").exists, "the playlist")
    frames = sender.frames_in(serve(folder / "a.m3u8").reader(SMALL))
    newest = max(sender.sent)
    next(number for number, _ in frames if number > newest)


def test_an_mp4_whose_index_comes_last_plays_from_a_server_without_ranges(serve, servers, folder):
    frames = encode(folder / "frames.nut", b"".join(numbered(SMALL, number) for number in range(5)),
                    "yuv420p", "128x96", "-c:v", "rawvideo")
    # The sound makes the file larger than any buffer.
    ffmpeg("-i", frames, "-f", "lavfi", "-i", "sine=d=40", "-c:a", "pcm_s16le", folder / "a.mov")
    reader = serve(servers.web(folder).url + "/a.mov").reader(SMALL, buffers=32)
    for number in (1, 4, 1):
        see(reader, number)


def test_a_command_keeps_the_variables_of_the_desktop_session(serve):
    session = {"WAYLAND_DISPLAY": "wayland-7", "XDG_RUNTIME_DIR": "/run/user/7", "DISPLAY": ":7",
               "DBUS_SESSION_BUS_ADDRESS": "unix:path=/run/user/7/bus"}
    camera = serve("--exec", "env; echo finished; exec sleep 60", env=session)
    camera.reader()
    wait_for(lambda: "finished" in camera.log, "the command's lines")
    assert all(f"source: {name}={value}\n" in camera.log for name, value in session.items())
