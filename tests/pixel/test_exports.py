"""The shared library's binary interface."""

import subprocess
from pathlib import Path

from harness.machine import BUILD

LIBRARY = BUILD / "pixel/libcscam-pixel.so"


def output(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def test_the_library_exports_what_is_listed_for_its_soname_and_nothing_else():
    soname, *listed = Path(__file__).with_name("exports.txt").read_text().splitlines()
    assert f"soname: [{soname}]" in output("readelf", "--dynamic", LIBRARY)
    exported = output("nm", "--dynamic", "--defined-only", "--just-symbols", LIBRARY).split()
    assert sorted(exported) == sorted(listed)
