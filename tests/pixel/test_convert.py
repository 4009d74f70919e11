"""`cscam convert` and `cscam formats` as a user runs them."""

import os
import pty
import resource
import signal
import subprocess

import pytest

from harness import pictures
from harness.formats import Format
from harness.machine import CSCAM
from harness.media import ffmpeg
from harness.processes import PATIENCE, wait_for

SOURCE = Format("YUYV", 64, 48)
TARGET = Format("NV12", 64, 48, quantization="full-range")
FRAME_BYTES = 64 * 48 * 2
SPECS = ["--from", "64x48,yuyv", "--to", "nv12,full"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The working folder, with three frames in `in` and something precious in `old`."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").write_bytes(frames())
    (tmp_path / "old").write_bytes(b"precious")
    return tmp_path


def frames():
    return b"".join(pictures.make(SOURCE, "noise", seed) for seed in (1, 2, 3))


def convert(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    return subprocess.run([CSCAM, "convert", *arguments], timeout=PATIENCE, **options)


def assert_untouched(folder):
    assert sorted(os.listdir(folder)) == ["in", "old"]
    assert (folder / "in").read_bytes() == frames()
    assert (folder / "old").read_bytes() == b"precious"


def assert_failed(result, folder, *words):
    assert result.returncode > 0
    assert all(word in result.stderr.decode() for word in words), result.stderr
    assert_untouched(folder)


def test_a_file_converts_quietly(folder):
    result = convert("in", "out", *SPECS, umask=0o027)
    assert (result.returncode, result.stdout, result.stderr) == (0, b"", b"")
    pictures.check((folder / "out").read_bytes(), TARGET, frames(), SOURCE)
    assert (folder / "out").stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize("output", ["-", "/dev/stdout"])
def test_pipes_convert(output):
    pictures.check(convert("-", output, *SPECS, input=frames()).stdout, TARGET, frames(), SOURCE)


def test_planes_fields_and_strides_follow_the_spec():
    source = Format("YM12", 32, 8, "alternate", "bt2020", "smpte2084", strides=(40, 16, 24))
    target = Format("AR24", 32, 16, "seq_bt", "srgb", "srgb", strides=(131,))
    data = pictures.make(source, "noise")
    result = convert("-", "-", "--from", source.spec, "--to", target.spec, input=data)
    pictures.check(result.stdout, target, data, source)
    assert not pictures.array(result.stdout).reshape(16, 131)[:, 128:].any()


def test_an_existing_file_keeps_its_mode_and_its_link(folder):
    (folder / "old").chmod(0o604)
    (folder / "link").symlink_to("old")
    assert convert("in", "link", *SPECS).returncode == 0
    assert (folder / "link").is_symlink() and (folder / "old").stat().st_mode & 0o777 == 0o604
    pictures.check((folder / "old").read_bytes(), TARGET, frames(), SOURCE)


def test_a_name_is_only_a_name(folder):
    name = "a {} $(b) %s\n" + "c" * 240
    assert convert("in", name, *SPECS).returncode == 0
    assert (folder / name).stat().st_size == 3 * 64 * 48 * 3 // 2


def test_what_could_not_be_as_asked_is_reported():
    result = convert("-", "-", "--from", "3x3,gray", "--to", "nv12,xv709,full", input=bytes(9))
    assert result.returncode == 0 and len(result.stdout) == 24
    assert b"is 4x4" in result.stderr and b"cannot be full-range" in result.stderr
    result = convert("-", "-", "--from", "2x2,gray", "--to", "nv12,hsv=256", input=bytes(4))
    assert result.returncode == 0 and b"hsv= has no effect on NV12 frames" in result.stderr


@pytest.mark.parametrize("arguments, words", [
    (["in", "old", "--from", "64x48,yuyv,xfer=hlg", "--to", "nv12"], ["--from", "hlg", "srgb"]),
    (["in", "old", "--from", "64x48,yuyv", "--to", "pixelformat=h264"], ["--to", "h264", "NV12"]),
    (["in", "old", "--from", "64x48,yuyv", "--to", "63x48"], ["--to", "width=63", "64"]),
    (["in", "old", "--from", "yuyv", "--to", "nv12"], ["--from", "size"]),
    (["in", "old", "--from", "64x50,yuyv", "--to", "nv12"], ["truncated", "frame 3", "6400"]),
    (["in", "old", "--from", "mjpeg", "--to", "nv12"], ["JPEG"]),
    (["missing", "old", *SPECS], ["missing", "No such file"]),
    ([".", "old", *SPECS], ["Is a directory"]),
    (["/dev/null", "old", *SPECS], ["no frames"]),
    (["in", ".", *SPECS], ["Is a directory"]),
    (["in", "missing/out", *SPECS], ["missing/out", "No such file"]),
    (["in", "./in", *SPECS], ["is the input"]),
    (["in", "out.png", *SPECS], ["out.png", "a PNG image", "NV12 frames"]),
    (["in", "out.y4m", *SPECS], ["out.y4m", "a Y4M video", "NV12 frames"]),
    (["in", "/dev/full", *SPECS], ["No space left"]),
])
def test_a_failure_names_its_cause_and_loses_nothing(folder, arguments, words):
    assert_failed(convert(*arguments), folder, *words)


def test_a_bad_spec_is_a_mistake_of_usage():
    assert convert("in", "old", "--from", "64x48,yuck").returncode == 2
    assert convert("in", "old", *SPECS[:2], "--to", "xfer=hlg").returncode == 2


@pytest.mark.parametrize("name, kind", [("a.png", "PNG"), ("a.y4m", "Y4M"), ("a.mp4", "MP4")])
def test_a_file_that_is_not_raw_frames_is_told_so(folder, name, kind):
    ffmpeg("-f", "lavfi", "-i", "testsrc2=s=64x48", "-frames:v", 1, name)
    os.rename(name, "in")
    result = convert("in", "new", *SPECS)
    assert result.returncode == 1 and not os.path.exists("new")
    assert kind in result.stderr.decode() and b"raw frames" in result.stderr


@pytest.mark.parametrize("options, low, high", [
    ([], 255, 255), (["--intent", "look"], 220, 230),
    (["--intent", "look", "--peak", "203"], 255, 255)])
def test_hdr_is_clipped_or_for_the_look_tone_mapped(options, low, high):
    white_of_203_nits = (38055).to_bytes(2, "little") * 3
    result = convert("-", "-", "--from", "16x16,RGB6,colorspace=bt2020,xfer=smpte2084",
                     "--to", "rgb24,bt709", *options, input=white_of_203_nits * 256)
    assert low <= result.stdout[0] <= high


def test_a_truncated_pipe_fails(folder):
    result = convert("-", "old", *SPECS, input=frames()[:-100])
    assert_failed(result, folder, "truncated", "frame 3 has 6044 of the 6144 bytes")


def test_the_input_is_not_appended_to(folder):
    with open("in", "ab") as output:
        assert_failed(convert("in", "-", *SPECS, stdout=output), folder, "is the input")


def test_running_out_of_room_or_memory_loses_nothing(folder):
    def limit(kind, size):
        return lambda: resource.setrlimit(kind, (size, size))

    result = convert("in", "old", *SPECS, preexec_fn=limit(resource.RLIMIT_FSIZE, 5000))
    assert_failed(result, folder, "old", "File too large")
    result = convert("in", "old", *SPECS[:3], "16384x16384,bgra",
                     preexec_fn=limit(resource.RLIMIT_AS, 500 << 20))
    assert_failed(result, folder, "memory")


def test_a_full_disk_loses_nothing(folder):
    if subprocess.run(["unshare", "-m", "true"], stderr=subprocess.DEVNULL).returncode:
        pytest.skip("a small file system needs a mount namespace")
    (folder / "disk").mkdir()
    script = 'mount -t tmpfs -o size=12k none disk && cp old disk; "$@"; ls -A disk; cat disk/old'
    result = subprocess.run(["unshare", "-m", "sh", "-c", script, "-", CSCAM, "convert", "in",
                             "disk/old", *SPECS], capture_output=True, timeout=PATIENCE)
    assert b"No space left" in result.stderr and result.stdout == b"old\nprecious"


def test_a_closed_pipe_fails(folder):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as output:
        assert_failed(convert("in", "-", *SPECS, stdout=output), folder, "Broken pipe")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_loses_nothing_and_leaves_nothing(folder, number):
    with subprocess.Popen([CSCAM, "convert", "-", "old", *SPECS], stdin=subprocess.PIPE,
                          preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)) as process:
        process.stdin.write(frames())
        process.stdin.flush()
        wait_for(lambda: any(draft.stat().st_size for draft in folder.glob(".*")), "the draft")
        process.send_signal(number)
        assert process.wait(PATIENCE) == -number
    assert_untouched(folder)


def test_a_terminal_shows_progress_and_never_gets_frames(folder):
    master, terminal = pty.openpty()
    assert_failed(convert("in", "-", *SPECS, stdout=terminal), folder, "terminal")
    assert convert("in", "out", *SPECS, stderr=terminal).returncode == 0
    shown = b""
    while not shown.endswith(b"\n"):
        shown += os.read(master, 4096)
    os.close(master)
    os.close(terminal)
    assert b"#-" in shown and b" 33%" in shown
    assert b"3 frames of width=64,height=48,pixelformat=NV12" in shown


def compressed(format):
    frame = pictures.make(format)
    return convert("-", "-", "--from", format.spec, "--to", "mjpeg", input=frame).stdout


def test_mjpeg_frames_take_the_size_of_the_first():
    large, small = compressed(SOURCE), compressed(SOURCE.but(width=32, height=24))
    result = convert("-", "-", "--from", "mjpeg", "--to", "yuyv,limited",
                     input=large + bytes(999) + small)
    assert len(result.stdout) == 2 * FRAME_BYTES
    assert pictures.difference(result.stdout[:FRAME_BYTES], pictures.make(SOURCE)).max() <= 3
    expected = pictures.convert(pictures.make(SOURCE.but(width=32, height=24)),
                                SOURCE.but(width=32, height=24), SOURCE)
    assert pictures.difference(result.stdout[FRAME_BYTES:], expected).max() <= 4


def test_corrupt_mjpeg_frames_are_dropped_and_counted():
    good = compressed(SOURCE)
    endless = good[:-2] + bytes(20 << 20)
    stream = good + good[:-50] + good + good[:-50] + b"\xff\xd9" + endless + good
    result = convert("-", "-", "--from", "mjpeg", "--to", "mjpeg", input=stream)
    assert result.returncode == 0 and result.stdout == 3 * good
    assert b"dropped 3 of 6 frames" in result.stderr


def test_a_truncated_mjpeg_stream_fails(folder):
    good = compressed(SOURCE)
    result = convert("-", "old", "--from", "mjpeg", "--to", "nv12", input=good + good[:-9])
    assert_failed(result, folder, "truncated", "frame 2")


def test_formats_lists_the_table():
    lines = subprocess.check_output([CSCAM, "formats"], text=True, timeout=PATIENCE).splitlines()
    rows = {line.split()[0]: line.split(maxsplit=7)[1:] for line in lines[1:]}
    assert len(rows) == 115
    assert rows["NM12"] == ["Y'CbCr", "8", "12", "2x2", "2", "no", "Y/CbCr 4:2:0 (N-C)"]
    assert rows["AR15-BE"][:6] == ["R'G'B'", "5", "16", "1x1", "1", "yes"]
    with open("/dev/full", "w") as full:
        assert subprocess.run([CSCAM, "formats"], stdout=full, stderr=subprocess.DEVNULL).returncode
