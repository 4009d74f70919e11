"""What `meson install` leaves, used away from the build. scripts/test-package does the same from
a fresh clone and for the Debian packages, which takes too long for every run."""

import os
import re
import shlex
import sys
import tempfile
from pathlib import Path

import pytest

from harness import card, installed, machine
from harness.formats import Format
from harness.machine import BUILD, CSCAM, TOP
from harness.media import encode
from harness.processes import run


@pytest.fixture(scope="module")
def prefix():
    if not os.access(BUILD / "meson-logs", os.W_OK):
        installed.lack_privilege("`meson install` cannot write to this build folder")
    # `ninja uninstall` goes by this list, which may be that of the user's real installation.
    log = BUILD / "meson-logs/install-log.txt"
    users_log = log.read_bytes() if log.exists() else None
    with tempfile.TemporaryDirectory() as root:
        Path(root).chmod(0o755)
        try:
            run("meson", "install", "-C", BUILD, "--no-rebuild", "--destdir", root)
        finally:
            log.unlink(missing_ok=True)
            if users_log is not None:
                log.write_bytes(users_log)
        yield next(Path(root).glob("**/bin/cscam")).parents[1]


def libraries(prefix):
    return next(prefix.glob("**/libcscam-pixel.so")).parent


def numbers_from(*command):
    return [int(word) for word in run(*command).stdout.split()]


def build_library_example(name, prefix, folder):
    if "-fsanitize" in (BUILD / "compile_commands.json").read_text():
        pytest.skip("a plain program cannot load a sanitized library")
    flags = run("pkg-config", f"--define-variable=prefix={prefix}", "--cflags", "--libs",
                libraries(prefix) / "pkgconfig/cscam-pixel.pc").stdout
    run("c++", "-std=c++20", "-Wall", "-Werror", TOP / "examples" / name,
        *shlex.split(flags), "-o", folder / "example", seconds=60)
    return folder / "example"


def test_the_example_builds_against_the_pkg_config_file(prefix, tmp_path):
    example = build_library_example("convert_frame.cpp", prefix, tmp_path)
    # Red in BT.709, limited range.
    exact = 16 + 219 * 0.2126, 128 - 112 * 0.2126 / (1 - 0.0722), 240
    assert numbers_from(example) == pytest.approx(exact, abs=1)


def rgb_from_limited_range(y, cb, cr, kr, kb):
    """R', G' and B' from 0 to 1, by the formulas that BT.601 and BT.709 share."""
    luma = (y - 16) / 219
    red = luma + 2 * (1 - kr) * (cr - 128) / 224
    blue = luma + 2 * (1 - kb) * (cb - 128) / 224
    return red, (luma - kr * red - kb * blue) / (1 - kr - kb), blue


def test_the_scaling_example_decodes_bt709(prefix, tmp_path):
    example = build_library_example("scale_padded_frame.cpp", prefix, tmp_path)
    exact = [255 * value for value in rgb_from_limited_range(120, 90, 170, 0.2126, 0.0722)]
    assert numbers_from(example) == pytest.approx(exact, abs=1)


def test_the_set_csc_example_gets_bt709_full_range_from_bt601(camera, tmp_path):
    run("cc", "-Wall", "-Wextra", "-Werror", TOP / "examples/set_csc.c",
        "-o", tmp_path / "example", seconds=60)
    frame = bytes([120, 90, 120, 170]) * 160 * 240
    camera.producer(Format("YUYV", ycbcr="601", quantization="lim-range")).send(frame)
    camera.reader().capture_until(lambda captured: captured.data == frame)

    red, green, blue = rgb_from_limited_range(120, 90, 170, 0.299, 0.114)
    luma = 0.2126 * red + 0.7152 * green + 0.0722 * blue
    exact = 255 * luma, 128 + 255 * (blue - luma) / 1.8556, 128 + 255 * (red - luma) / 1.5748
    assert numbers_from(tmp_path / "example", camera.capture) == pytest.approx(exact, abs=1)


def test_the_installed_camera_preloads_its_own_library(prefix, container):
    maps = container.start(prefix / "bin/cscam", "run", card.png(container.home), "--", "sh", "-ec",
                           "ffmpeg -v error -f v4l2 -i /dev/video0 -frames:v 1 seen.png; "
                           "cat /proc/self/maps").finish().stdout
    assert re.search(rf"{prefix}/.*/libcscam-preload.so", maps)
    card.check(card.read(container.home / "seen.png"))


def test_the_installed_camera_runs_its_own_feeder(prefix, serve, monkeypatch):
    monkeypatch.setattr(machine, "CSCAM", prefix / "bin/cscam")
    assert str(prefix) in run(machine.CSCAM, "doctor").stdout
    config = prefix / "share/doc/cscam/examples/example.conf"
    still = encode(prefix / "a.png", bytes([255]) * 320 * 240, "gray", "320x240")
    reader = serve("--config", config, "--source", still).reader()
    reader.capture_until(lambda frame: frame.data == bytes([235, 128]) * 320 * 240)


def test_the_installed_camera_has_its_own_stand_ins_for_obs(prefix, container):
    found = container.start(prefix / "bin/cscam", "run", "--like-v4l2loopback", "--", "sh", "-ec",
                            "command -v pkexec; pkexec modprobe v4l2loopback").finish().stdout
    assert found.startswith(str(prefix))


def test_the_manuals_have_the_options_of_the_programs_own_table(prefix):
    run(sys.executable, TOP / "scripts/update-options", "--check", CSCAM)
    assert "\\-\\-max\\-size" in (prefix / "share/man/man1/cscam.1").read_text()


@pytest.mark.parametrize("line, offers", [
    ("f", "feed formats"),
    ("serve --max-c", "--max-client-handles --max-client-memory"),
    ("serve --node ", "auto cuse fuse preload"),
    ("serve --planes = m", "multi"),
    ("serve --placeholder b", "bars black brb.png"),
    ("serve --userptr --verb", "--verbose"),
    ("serve --user nobo", "nobody"),
    ("serve --kind j", "jpeg-encoder jpeg-decoder"),
    ("run --host", "--host-cameras"),
    ("run -- v4l2-compl", "v4l2-compliance"),
    ("feed b", "brb.png"),
    ("serve b", "brb.png"),
    ("run --verbose b", "brb.png"),
    ("run --source = b", "brb.png"),
    ("run --config b", "brb.png"),
    ("run -- ffplay b", "brb.png"),
    ("convert in b", "brb.png"),
    ("convert --intent ", "look exact"),
    ("serve --name b", ""),
    ("status ", "--json --help"),
    ("help co", "convert"),
])
def test_bash_completes(prefix, tmp_path, line, offers):
    (tmp_path / "brb.png").touch()
    script = ('source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); '
              '_cscam "$1" "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[@]}"')
    completion = prefix / "share/bash-completion/completions/cscam"
    printed = run("bash", "-c", script, completion, CSCAM, *line.split(" "), cwd=tmp_path).stdout
    assert printed.split() == offers.split()
