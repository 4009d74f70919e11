"""Exit statuses, a config file at work, and `cscam doctor`."""

import os
import re
import stat
from pathlib import Path

import numpy
import pytest

from harness import machine, photos
from harness.machine import CSCAM, CSCAM_FEED, PRELOAD_LIBRARY, uses_preload
from harness.processes import run


def test_a_config_file_from_windows_makes_its_camera(serve, tmp_path):
    config = tmp_path / "desk.conf"
    config.write_bytes("\ufeffDevice = 30\r\n Name = Büro \r\nMODE=0604\r\nformats = nv12, YUYV\r\n"
                       .encode())
    camera = serve("--config", config, "--device", 32)
    assert camera.capture == "/dev/video32"
    assert stat.S_IMODE(os.stat(camera.capture).st_mode) == (0o600 if uses_preload() else 0o604)
    device = camera.open()
    assert device.capability.card.decode() == "Büro"
    assert device.pixel_formats() == ["NV12", "YUYV"]


def test_mistakes_exit_with_2_and_failures_with_1(tmp_path):
    config = tmp_path / "desk.conf"
    config.write_text("\nplanes = \033[2J\n")
    assert run(CSCAM, "serve", "--config", config, status=2).stderr == (
        f"cscam: {config}:2: planes: '\\x1b[2J' is not one of single, multi\n")
    assert "give a command" in run(CSCAM, status=2).stderr
    assert "No space left" in run("sh", "-c", '"$0" --version >/dev/full', CSCAM, status=1).stderr


def diagnosis(*wrapper, status):
    text = run(*wrapper, CSCAM, "doctor", status=status).stdout
    return dict(re.findall(r"^(\w+) +(yes|no) ", text, re.MULTILINE)), text


@pytest.mark.privileged("FUSE")
def test_doctor_finds_fuse_and_says_how_to_get_cuse(private_nodes):
    answers, text = diagnosis("env", "-u", "SUDO_UID", status=0)
    assert (answers["FUSE"], answers["CUSE"], answers["Sources"]) == ("yes", "no", "yes")
    assert re.search(r"fix: .*(modprobe cuse|--device /dev/cuse)", text)
    assert text.startswith("cscam works here.\n") and "makes FUSE nodes, which" in text
    assert set(re.findall(r"^\w+ +no (\S+)", text, re.MULTILINE)) == {"(optional)"}
    assert re.search(r"\n  cscam serve (--usb )?clip.mp4\n", text)
    assert "\n  sudo cscam serve " in diagnosis("env", "SUDO_UID=0", status=0)[1]


@pytest.mark.privileged("a mount")
def test_doctor_says_where_only_run_works(private_nodes):
    answers, text = diagnosis("setpriv", "--bounding-set", "-sys_admin", status=0)
    assert answers["Privileges"] == "no" and "--cap-add SYS_ADMIN" in text
    answers, text = diagnosis("unshare", "--mount", "sh", "-c",
                              'mount -t tmpfs tmpfs /dev && exec "$@"', "sh", status=0)
    assert answers["FUSE"] == "no" and "--device /dev/fuse" in text
    assert text.startswith("cscam works here, with `cscam run` only.\n")
    assert "\n  cscam run clip.mp4 -- APP\n" in text
    assert not re.search(r"\n  (sudo )?cscam serve", text)


@pytest.mark.privileged("a mount")
def test_doctor_fails_where_no_camera_can_be_made(private_nodes):
    _, text = diagnosis("unshare", "--mount", "sh", "-c",
                        'mount -t tmpfs tmpfs /dev && mount -t tmpfs tmpfs "$0" && exec "$@"',
                        PRELOAD_LIBRARY.parent, status=1)
    assert text.startswith("cscam cannot work here") and "libcscam-preload.so is missing" in text
    assert "clip.mp4" not in text


@pytest.mark.privileged("a mount")
def test_doctor_and_the_error_name_the_package_of_a_missing_heic_decoder(private_nodes, tmp_path):
    libraries = Path(re.search(r"(/\S+)/libheif\.so", run("ldd", CSCAM_FEED).stdout)[1])
    if not (plugins := list(libraries.glob("libheif/**/*de265*"))):
        pytest.skip("this libheif has its HEVC decoder built in")
    photo = photos.heic(tmp_path / "a.heic", [[numpy.zeros((64, 64, 3), numpy.uint8)]])
    package = r"install .*(libde265|libheif-freeworld)"
    assert diagnosis(status=0)[0]["Decoders"] == "yes"
    with machine.emptied(plugins[0].parent):
        assert re.search("for HEIC photos, " + package, diagnosis(status=0)[1])
        refusal = run(CSCAM, "serve", "--user", "root", photo, status=1).stderr
        assert re.search("HEVC decoder, which is missing: " + package, refusal)
