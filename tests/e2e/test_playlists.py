"""What a source may open besides itself."""

import ctypes
import os
import select

import pytest

from harness.machine import CSCAM_FEED, checked, libc
from harness.media import ffmpeg
from harness.processes import run
from harness.servers import check, manifest, playlist, redirect_to

pytest_plugins = ("harness.media", "harness.servers")

PLAYS = "width=64,height=48"
IN_OPEN = 0x20
PLAYLISTS = {
    "a.m3u8": playlist("clip.ts"),
    "a.mpd": manifest("clip.mp4"),
    "a.ffconcat": "ffconcat version 1.0\nfile clip.ts\n",
}


@pytest.fixture
def opened(site):
    """Tells whether any process has opened clip.ts or clip.mp4."""
    watch = checked(libc.inotify_init1(os.O_CLOEXEC))
    for name in ("clip.ts", "clip.mp4"):
        checked(libc.inotify_add_watch(watch, bytes(site / name), ctypes.c_uint32(IN_OPEN)))
    yield lambda: bool(select.select([watch], [], [], 0)[0])
    os.close(watch)


@pytest.mark.parametrize("name", PLAYLISTS)
def test_a_file_is_followed_only_under_a_playlists_name(site, opened, name):
    for disguise in ("video.mp4", "video"):
        (site / disguise).write_text(PLAYLISTS[name])
        assert "is not a video" in check(site / disguise).finish(1).stderr
    assert not opened()
    (site / name).write_text(PLAYLISTS[name])
    assert PLAYS in check(site / name).finish().stdout and opened()


def test_a_video_does_not_open_the_file_next_to_it(site, opened):
    """The demuxer of Magic Lantern's a.MLV looks for more video in a.M00 to a.M99."""
    (site / "a.M00").symlink_to("clip.ts")
    (site / "a.MLV").write_bytes((b"MLVI" + (52).to_bytes(4, "little") + b"v2.0").ljust(52, b"\0"))
    check(site / "a.MLV").finish(1)
    assert not opened()


@pytest.mark.parametrize("name, text", [
    ("a.m3u8", lambda site: playlist(f"file:{site}/clip.ts")),
    ("a.m3u8", lambda site: playlist(f"crypto+file://{site}/clip.ts")),
    ("a.m3u8", lambda site: playlist("long.ts", key=f"file://{site}/clip.ts")),
    ("a.mpd", lambda site: manifest(f"file://{site}/clip.mp4")),
    ("a.ffconcat", lambda site: f"ffconcat version 1.0\nfile file:{site}/clip.ts\n"),
])
def test_a_remote_source_reaches_no_file(servers, site, opened, name, text):
    (site / name).write_text(text(site))
    check(f"{servers.web(site).url}/{name}").finish(1)
    assert not opened()


def test_a_bare_connection_or_a_segment_is_not_followed_as_a_playlist(servers, site):
    elsewhere = servers.web(site)
    inner = manifest(f"{elsewhere.url}/clip.mp4")
    (site / "inner.mp4").write_text(inner)
    (site / "a.mpd").write_text(manifest("inner.mp4"))
    (site / "a.m3u8").write_text(playlist("inner.mp4"))
    web, bare = servers.web(site), servers.tcp(lambda link, _: link.sendall(inner.encode()))
    for url in (f"{web.url}/inner.mp4", f"{web.url}/a.mpd", f"{web.url}/a.m3u8",
                f"tcp://{bare.address}"):
        run(CSCAM_FEED, "still", url, status=1)
        assert not elsewhere.requests, url


def test_a_videos_address_may_redirect_to_a_playlist(servers, site):
    (site / "a.m3u8").write_text(PLAYLISTS["a.m3u8"])
    web = servers.web(site, channel=redirect_to("/a.m3u8"))
    assert PLAYS in check(f"{web.url}/channel.ts").finish().stdout


@pytest.mark.parametrize("scheme", ["concat", "cache", "async"])
def test_a_protocol_that_wraps_files_is_refused(site, opened, scheme):
    assert f"the protocol '{scheme}'" in check(f"{scheme}://{site}/clip.ts").finish(1).stderr
    assert not opened()


def test_ordinary_files_play(site):
    videos = ["a.avi", "a.wmv", "a.mpg", "a.ogv", "a.nut", "a.h264", "a.m2v", "a.gif", "a.apng"]
    images = ["a.tga", "a.ppm", "a.jp2", "a.ico", "a%d.bmp"]
    ffmpeg("-i", site / "clip.ts", *(site / name for name in videos),
           *(word for name in images for word in ("-frames", 1, "-update", 1, site / name)))
    for source in (*(site / name for name in videos + images), f"file://{site}/clip.flv"):
        assert PLAYS in check(source).finish().stdout
