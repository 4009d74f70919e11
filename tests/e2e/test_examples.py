"""The examples for testing camera apps, run as a user would run a copy of them. To look for
flakiness, set CSCAM_REPEAT to the number of times that each must pass in a row."""

import json
import os
import shutil
import sys

import pytest

from harness import installed, machine
from harness.private import USER
from harness.processes import run

REPEAT = int(os.environ.get("CSCAM_REPEAT", 1))
# `scripts/test --all` installs them, because the tests have no network.
NODE_MODULES = machine.BUILD / "playwright/node_modules"

pytestmark = [pytest.mark.slow, pytest.mark.time_limit(300 * REPEAT)]


@pytest.fixture(params=["desk", "container"])
def place(request):
    """Each example runs on a FUSE node, and on a preload node in an imitated default container."""
    return request.getfixturevalue(request.param)


def copy_example(place, name):
    shutil.copytree(machine.TOP / "examples" / name, place.home, dirs_exist_ok=True,
                    ignore=shutil.ignore_patterns("node_modules"))
    run("chown", "-R", USER, place.home)


def run_example(place, *command):
    """Yields what each run prints."""
    for _ in range(REPEAT):
        yield place.start(*command).finish(seconds=280).stdout


def run_playwright(place, spec, wrapper=()):
    """Yields the results of each run's tests."""
    if not NODE_MODULES.exists():
        installed.lack("Playwright is not installed; `scripts/test --all` installs it with npm")
    copy_example(place, "playwright")
    (place.home / "node_modules").symlink_to(
        place.program.parents[2] / NODE_MODULES.relative_to(machine.BUILD))
    place.env |= {"CHROMIUM": installed.program("chromium"), "FORCE_COLOR": "0",
                  "PLAYWRIGHT_JSON_OUTPUT_NAME": "report.json"}
    for _ in run_example(place, *wrapper, "node_modules/.bin/playwright", "test", spec,
                         "--reporter=list,json"):
        report = json.loads((place.home / "report.json").read_text())
        yield [result for spec in report["suites"][0]["specs"]
               for result in spec["tests"][0]["results"]]


@pytest.mark.needs("chromium", "node", "qrencode")
def test_playwright_scans_unplugs_and_finds_the_camera_busy_with_two_workers(place):
    for results in run_playwright(place, "scanner"):
        assert [result["status"] for result in results] == ["passed"] * 3
        assert {result["parallelIndex"] for result in results} == {0, 1}


@pytest.mark.needs("chromium", "node", "pulseaudio")
def test_a_private_pulseaudio_gives_the_browser_a_microphone(place):
    copy_example(place, "microphone")
    for results in run_playwright(place, "microphone", ["./with-microphone"]):
        assert [result["status"] for result in results] == ["passed"]


@pytest.mark.needs(module="cv2")
def test_pytest_compares_every_frame_that_opencv_reads(place):
    copy_example(place, "pytest-opencv")
    # The example must share neither the suite's choice of tests nor its temporary folder.
    place.env["PYTEST_ADDOPTS"] = f"--basetemp={place.home}/tmp"
    for printed in run_example(place, "cscam", "run", "--", sys.executable, "-m", "pytest"):
        assert " 2 passed " in printed
