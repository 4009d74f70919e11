"""Programs and forked functions. None outlives its test, or the test run."""

import ctypes
import gc
import os
import platform
import re
import signal
import subprocess
import sys
import tempfile
import time
import traceback
from multiprocessing import Pipe
from pathlib import Path

from . import installed
from .machine import SLOWNESS, libc, text_or_nothing, uses_preload

PATIENCE = 20 * SLOWNESS
PR_SET_PDEATHSIG = 1
SYSTEM_CALLS = {"x86_64": {"read": 0, "poll": 7, "ioctl": 16, "ppoll": 271, "recvfrom": 45},
                "aarch64": {"read": 63, "poll": 73, "ioctl": 29, "ppoll": 73, "recvfrom": 207}}

_started = []


def wait_for(condition, what, seconds=PATIENCE):
    """Returns the first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {seconds} s for {what}"
        time.sleep(0.01 * SLOWNESS)
    return value


def kill_all(but=()):
    for process in list(_started):
        if process not in but:
            process.signal(signal.SIGKILL)


def end_all(but=()):
    kill_all(but)
    for process in [process for process in _started if process not in but]:
        _started.remove(process)
        process.wait()


class Process:
    pid: int

    def poll(self):
        """The exit status, or minus the signal that ended it, or None while it runs."""
        raise NotImplementedError

    def signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)

    def wait(self, seconds=PATIENCE):
        wait_for(lambda: self.poll() is not None, f"the end of {self}", seconds)
        return self.poll()

    def kill(self):
        self.signal(signal.SIGKILL)
        return self.wait()

    def proc(self, name):
        return Path(f"/proc/{self.pid}/{name}")

    def of_threads(self, name):
        """The text of that file, for each thread that lasts long enough to have it read."""
        return [text for task in self.proc("task").iterdir()
                if (text := text_or_nothing(task / name))]

    def memory(self, kind="VmRSS"):
        """Bytes."""
        return 1024 * int(re.search(rf"{kind}:\s*(\d+)", self.proc("status").read_text())[1])

    def count(self, what):
        """How many it has of "fd" or "task"."""
        return len(os.listdir(self.proc(what)))

    def cpu_seconds(self):
        clock = ctypes.c_int()
        libc.clock_getcpuclockid(self.pid, ctypes.byref(clock))
        return time.clock_gettime(clock.value)

    def wakeups(self):
        """How often its present threads have been put on a CPU."""
        return sum(int(count) for status in self.of_threads("status")
                   for count in re.findall(r"ctxt_switches:\s*(\d+)", status))

    def wait_until_blocked(self, *calls):
        """Until it sleeps in one of these system calls."""
        def blocked_in(*names):
            numbers = [str(SYSTEM_CALLS[platform.machine()][name]) for name in names]
            return self.proc("syscall").read_text().split()[0] in numbers

        def stays_blocked_in_the_library():
            """The preload library waits in these for every answer, even for a quick one."""
            before = self.proc("stat").read_text(), self.proc("syscall").read_text()
            if not blocked_in("ppoll", "recvfrom", *calls):
                return False
            time.sleep(0.3)
            return before == (self.proc("stat").read_text(), self.proc("syscall").read_text())

        wait_for(stays_blocked_in_the_library if uses_preload() else lambda: blocked_in(*calls),
                 f"{self} to block in {calls}")


class Program(Process):
    """Runs in the background. `stdout` and `stderr` are what it has printed so far."""

    def __init__(self, *command, env=None, stdin=subprocess.DEVNULL, cwd=None):
        self.command = [str(word) for word in command]
        if "/" not in self.command[0] and "PATH" not in (env or {}):
            installed.program(self.command[0])
        self._files = [tempfile.TemporaryFile() for _ in range(2)]
        self.started = time.monotonic()
        self._popen = subprocess.Popen(
            ["setpriv", "--pdeathsig", "KILL", *self.command], env={**os.environ, **(env or {})},
            stdin=stdin, stdout=self._files[0], stderr=self._files[1], cwd=cwd)
        self.pid = self._popen.pid
        _started.append(self)

    def __str__(self):
        return " ".join(self.command)

    def _printed(self, index):
        descriptor = self._files[index].fileno()
        return os.pread(descriptor, os.fstat(descriptor).st_size, 0).decode(errors="replace")

    stdout = property(lambda self: self._printed(0))
    stderr = property(lambda self: self._printed(1))

    def poll(self):
        return self._popen.poll()

    def finish(self, status=0, seconds=PATIENCE):
        """Waits for it to end with `status`, or with any if that is None."""
        try:
            ended = self.wait(seconds)
        except AssertionError as error:
            ended, status = error, 0
        if status is not None and ended != status:
            raise AssertionError(f"{self}: {ended}\n{self.stdout[-4000:]}\n{self.stderr[-4000:]}")
        return self


def run(*command, status=0, seconds=PATIENCE, **options):
    return Program(*command, **options).finish(status, seconds)


class Child(Process):
    """Runs `function(parent)` in a process of its own, which a camera takes for another client.
    The two talk with `send` and `receive`. It inherits no descriptor but those in `keep`."""

    def __init__(self, function, keep=(), user=None, groups=()):
        self._name, self._status = function.__name__, None
        self._link, theirs = Pipe()
        self.pid = os.fork()
        if self.pid == 0:
            self._run(function, theirs, keep, user, groups)
        theirs.close()
        _started.append(self)

    def __str__(self):
        return self._name

    def _run(self, function, link, keep, user, groups):
        try:
            # Objects of the parent must not close descriptors whose numbers are in use again.
            gc.freeze()
            sys.stdout = sys.__stdout__
            self._link.close()
            self._link = link
            kept = {0, 1, 2, link.fileno(), *keep}
            for descriptor in set(map(int, os.listdir("/proc/self/fd"))) - kept:
                os.closerange(descriptor, descriptor + 1)
            if user is not None:
                os.setgroups(list(groups))
                os.setgid(user)
                os.setuid(user)
            libc.prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
            self.send(function(self))
        except BaseException:
            link.send((False, traceback.format_exc()))
        finally:
            os._exit(0)

    def poll(self):
        if self._status is None:
            pid, status = os.waitpid(self.pid, os.WNOHANG)
            self._status = os.waitstatus_to_exitcode(status) if pid else None
        return self._status

    def send(self, value=None):
        self._link.send((True, value))

    def has_sent(self):
        return self._link.poll()

    def receive(self, seconds=PATIENCE):
        """What the other side sent; from a child, last of all, what its function returned."""
        assert self._link.poll(seconds), f"no word from {self} in {seconds} s"
        succeeded, value = self._link.recv()
        if not succeeded:
            raise AssertionError(f"{self} failed:\n{value}")
        return value

    def result(self, seconds=PATIENCE):
        value = self.receive(seconds)
        self.wait()
        return value
