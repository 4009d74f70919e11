"""The scripts' help, and their use of each package manager. The managers here are stand-ins that
record their arguments: CI runs the real apt, and nothing here runs the real dnf or pacman."""

import os
import shutil
from pathlib import Path

import pytest

from harness.machine import TOP
from harness.processes import run

SCRIPTS = [path for path in sorted((TOP / "scripts").iterdir())
           if path.is_file() and path.read_text().startswith("#!/bin/bash")]

# A package is installed if it is in $INSTALLED, and is on offer unless it is $ABSENT.
STAND_IN = """#!/bin/bash
name=${!#}
case "${0##*/} $*" in
  dpkg-query*) [[ " $INSTALLED " == *" $name "* ]] && echo installed ;;
  rpm* | "pacman --deptest"*) [[ " $INSTALLED " == *" $name "* ]] ;;
  apt-cache*) [[ $name == "$ABSENT" ]] && echo '  Candidate: (none)' || echo '  Candidate: 1' ;;
  dnf*repoquery* | pacman*--info*) [[ $name != "$ABSENT" ]] && echo "$name-1" ;;
  sudo*) exec "$@" ;;
  *) echo "${0##*/}" "$@" ;;
esac
"""
# The programs, the package that owns the database, one that cscam needs, and an optional one.
MANAGERS = {
    "apt": (["apt-get", "apt-cache", "dpkg-query"], "dpkg", "libjpeg-dev", "chromium"),
    "dnf": (["dnf", "rpm"], "rpm", "pkgconfig(libavcodec)", "libheif-freeworld"),
    "pacman": (["pacman"], "pacman", "nlohmann-json", "motion"),
}


def call(folder, programs, script, **variables):
    for name in ("dirname", "env", "grep", "sort"):
        if not (folder / name).exists():
            (folder / name).symlink_to(shutil.which(name))
    for name in (*programs, "sudo"):
        (folder / name).write_text(STAND_IN)
        (folder / name).chmod(0o755)
    return run("env", f"PATH={folder}", "/bin/bash", "-c", f'source "$0"; {script}',
               TOP / "scripts/common.sh", env=variables)


@pytest.mark.parametrize("manager", MANAGERS)
def test_what_is_missing_is_installed_and_an_absent_option_is_left_out(tmp_path, manager):
    programs, owner, needed, optional = MANAGERS[manager]
    lists = "build decoders clients test test-all"
    everything = call(tmp_path, programs, f"packages_in {manager} {lists}").stdout.split()
    assert needed in everything and optional + "?" in everything
    others = {name.rstrip("?") for name in everything} - {needed, optional}

    def install(installed, absent=""):
        return call(tmp_path, programs, f"install_packages {lists}", ABSENT=absent,
                    INSTALLED=" ".join({owner, *installed})).stdout.split()

    words = set(install(others))
    assert {programs[0], needed, optional} <= words and not words & others
    words = set(install(others, absent=optional))
    assert needed in words and optional not in words
    assert install({*others, needed}, absent=optional) == []


def test_another_system_gets_the_list_and_goes_on(tmp_path):
    ran = call(tmp_path, [], "install_packages build; echo went on")
    assert "libfuse3-dev" in ran.stderr and ran.stdout == "went on\n"


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.name)
def test_help_comes_before_any_other_work(tmp_path, script):
    for name in ("dirname", "sed"):
        (tmp_path / name).symlink_to(shutil.which(name))
    options = ["clip.mp4", "--help"] if script.name == "run" else ["--help"]
    printed = run("env", f"PATH={tmp_path}", script, *options).stdout
    assert printed.splitlines()[0] == script.read_text().splitlines()[1].removeprefix("# ")


def test_meson_runs_every_file_of_this_folder():
    here = Path(__file__).parent
    listed = (here / "meson.build").read_text()
    assert [name for name in os.listdir(here)
            if name.startswith("test_") and f"'{name[5:-3]}'," not in listed] == []
