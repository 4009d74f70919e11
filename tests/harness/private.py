"""`cscam run` as an ordinary user, and tests' own code inside it."""

import contextlib
import functools
import json
import os
import shutil
import tempfile
from pathlib import Path

from . import container, machine
from .media import facts_of
from .processes import PATIENCE, Child, Program, run, wait_for

# Without privileges, the user is the one who runs the tests.
USER = os.geteuid() if machine.uses_preload() else 61234
AS_USER = () if machine.uses_preload() else (
    "setpriv", f"--reuid={USER}", f"--regid={USER}", "--clear-groups", "--pdeathsig=KILL")


@functools.cache
def refusal_of_user_namespaces():
    """Empty if the user can make one. This asks the kernel without cscam's help."""
    probe = run(*AS_USER, "unshare", "--map-root-user", "--mount", "true", status=None)
    return probe.stderr.strip() if probe.poll() != 0 else ""


class Desk:
    """The user, with a home of their own, in which commands start. `cscam` is on the PATH.
    `wrapper` is a command that execs each of them."""

    def __init__(self, program, wrapper=()):
        self.wrapper = wrapper
        self._home = tempfile.TemporaryDirectory()
        self.home, self.program = Path(self._home.name), program
        os.chown(self.home, USER, -1 if machine.uses_preload() else USER)
        clients = ":".join(os.path.dirname(shutil.which(name) or "/usr/bin/")
                           for name in ("ffmpeg", "gst-launch-1.0"))
        self.env = {"HOME": str(self.home), "PATH": f"{program.parent}:{clients}:/usr/bin:/bin",
                    "XDG_CACHE_HOME": f"{self.home}/.cache"}

    def start(self, *command, **keywords):
        return Program(*self.wrapper, *AS_USER, *command, env=self.env, cwd=self.home, **keywords)

    def run(self, *arguments, status=0, seconds=PATIENCE):
        return self.start("cscam", "run", *arguments).finish(status, seconds)

    def shell(self, script, *options, **keywords):
        return self.run(*options, "--", "sh", "-ec", script, **keywords).stdout

    def hold(self, *options):
        return Run(self, self.start("cscam", "run", *options, "--", "sh", "-c",
                                    "echo $CSCAM_DEVICE $CSCAM_INPUT; exec sleep 600"))

    def processes(self):
        """The names of those that were started here and have not ended, by id."""
        found = {}
        for folder in Path("/proc").glob("[0-9]*"):
            facts = facts_of(folder.name)
            # Other tests may run as this user, but in another network or else in another folder.
            link, ours = (("cwd", str(self.home)) if machine.uses_preload() else
                          ("ns/net", os.readlink("/proc/self/ns/net")))
            with contextlib.suppress(OSError):
                if facts and int(facts["Uid"][0]) == USER and os.readlink(folder / link) == ours:
                    found[int(folder.name)] = " ".join(facts["Name"])
        return found


class Run:
    """A command that waits. To the viewers it is a camera."""

    def __init__(self, desk, process):
        self.desk, self.process = desk, process
        wait_for(lambda: process.stdout or process.poll() is not None, "the command")
        assert process.stdout, process.stderr
        self.capture, self.input = process.stdout.split()
        # The file is empty for a moment while the shell executes sleep.
        variables = wait_for(process.proc("environ").read_text, "the command's environment")
        self.environment = dict(line.split("=", 1) for line in variables.split("\0") if line)

    def status(self):
        return json.loads(run(self.desk.program, "status", "--json").stdout)["cameras"][0]

    def call(self, function, seconds=6 * PATIENCE):
        """`function()`, as the user and with the command's namespaces and environment."""
        def visitor(parent):
            for kind in ("user", "mnt"):
                theirs = self.process.proc(f"ns/{kind}")
                if os.readlink(theirs) != os.readlink(f"/proc/self/ns/{kind}"):
                    with open(theirs) as namespace:
                        machine.checked(machine.libc.setns(namespace.fileno(), 0))
            if self.desk.wrapper:
                container.install_filter()
            os.environ.clear()
            os.environ.update(self.environment)
            os.chdir(self.desk.home)
            return function()

        return Child(visitor, user=USER if AS_USER else None).result(seconds)
