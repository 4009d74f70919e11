"""What `meson install` leaves, used away from the build. scripts/test-package does the same from
a fresh clone and for the Debian packages, which takes too long for every run."""

import shlex
import sys
import tempfile
from pathlib import Path

import pytest

from harness import machine
from harness.machine import BUILD, CSCAM, TOP
from harness.media import encode
from harness.processes import run


@pytest.fixture(scope="module")
def prefix():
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


def test_the_example_builds_against_the_pkg_config_file(prefix, tmp_path):
    if "-fsanitize" in (BUILD / "compile_commands.json").read_text():
        pytest.skip("a plain program cannot load a sanitized library")
    flags = run("pkg-config", f"--define-variable=prefix={prefix}", "--cflags", "--libs",
                libraries(prefix) / "pkgconfig/cscam-pixel.pc").stdout
    run("c++", "-std=c++20", "-Wall", "-Werror", TOP / "examples/convert_frame.cpp",
        *shlex.split(flags), "-o", tmp_path / "example", seconds=60)
    printed = run(tmp_path / "example").stdout
    # Red in BT.709, limited range.
    exact = 16 + 219 * 0.2126, 128 - 112 * 0.2126 / (1 - 0.0722), 240
    assert [int(word) for word in printed.split()] == pytest.approx(exact, abs=1)


def test_the_installed_camera_runs_its_own_feeder(prefix, serve, monkeypatch):
    monkeypatch.setattr(machine, "CSCAM", prefix / "bin/cscam")
    assert str(prefix) in run(machine.CSCAM, "doctor").stdout
    config = prefix / "share/doc/cscam/examples/example.conf"
    still = encode(prefix / "a.png", bytes([255]) * 320 * 240, "gray", "320x240")
    reader = serve("--config", config, "--source", still).reader()
    reader.capture_until(lambda frame: frame.data == bytes([235, 128]) * 320 * 240)


def test_the_manuals_have_the_options_of_the_programs_own_table(prefix):
    run(sys.executable, TOP / "scripts/update-options", "--check", CSCAM)
    assert "\\-\\-max\\-size" in (prefix / "share/man/man1/cscam.1").read_text()


@pytest.mark.parametrize("line, offers", [
    ("f", "feed formats"),
    ("serve --max-c", "--max-client-handles --max-client-memory"),
    ("serve --node ", "auto cuse fuse"),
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
