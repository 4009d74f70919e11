"""Finding clients, and skipping the tests of those that this distribution lacks."""

import importlib.util
import os
import shutil

import pytest

# Distributions differ.
NAMES = {"chromium": ["chromium", "chromium-browser"], "firefox": ["firefox-esr", "firefox"]}


def lack(reason):
    """Skips the test. CI, which installs everything, sets the variable so that none is lost."""
    if os.environ.get("CSCAM_REQUIRE_ALL"):
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


def lack_privilege(reason):
    """The same, except that CI also runs the tests in an imitated container on purpose."""
    if os.environ.get("CSCAM_IN_CONTAINER"):
        pytest.skip(reason)
    lack(reason)


def starts_a_snap(path):
    with open(path, "rb") as file:
        return os.path.realpath(path).endswith("/snap") or b"/snap/bin/" in file.read(4096)


def program(name):
    """The name that it has here. A Snap does not count, since it cannot open a FUSE node."""
    for candidate in NAMES.get(name, [name]):
        if (path := shutil.which(candidate)) and not starts_a_snap(path):
            return candidate
    lack(f"{name} is not installed" + (", other than as a Snap" if path else ""))


def module(name):
    if not importlib.util.find_spec(name):
        lack(f"Python's module {name} is not installed")
