"""Fixtures for the tests of e2e/ and vm/, and the choice of those that suit this machine."""

import contextlib
import os
import signal
import sys
import threading

import pytest

pytest.register_assert_rewrite("harness")

from harness import container as imitation  # noqa: E402
from harness import installed, machine, private  # noqa: E402
from harness.camera import Camera  # noqa: E402
from harness.processes import end_all, kill_all, wait_for  # noqa: E402


def pytest_configure(config):
    """The tests are clients too, so on preload nodes pytest starts again with the library."""
    if not machine.uses_preload() or "CSCAM_TESTS_PRELOADED" in os.environ:
        return
    config.pluginmanager.get_plugin("capturemanager").stop_global_capturing()
    os.execve(sys.executable, sys.orig_argv,
              {**os.environ, **machine.preload_environment(), "CSCAM_TESTS_PRELOADED": "1"})


def machines_for(item):
    if item.get_closest_marker("systemd"):
        return {"systemd"}
    if item.path.parent.name == "vm":
        return {"vm"}
    return {"host", "vm"} if item.get_closest_marker("cuse_too") else {"host"}


def pytest_ignore_collect(collection_path):
    """Spares the guest, where importing is slow, the files that have nothing for it."""
    if machine.KIND == "host" or not collection_path.match("test_*.py"):
        return None
    if machine.KIND == "vm" and collection_path.parent.name == "vm":
        return None
    marker = "mark.cuse_too" if machine.KIND == "vm" else "mark.systemd"
    return marker not in collection_path.read_text() or None


def pytest_collection_modifyitems(items):
    items[:] = [item for item in items if machine.KIND in machines_for(item)]


def pytest_runtest_setup(item):
    if (marker := item.get_closest_marker("privileged")) and machine.uses_preload():
        installed.lack_privilege(f"it needs {marker.args[0]}, and {machine.obstacle_to_mounting()}")
    for marker in item.iter_markers("needs"):
        for name in marker.args:
            installed.program(name)
        if "module" in marker.kwargs:
            installed.module(marker.kwargs["module"])


def pytest_sessionfinish(session, exitstatus):
    """A file may have all its tests in the other half of the suite."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if exitstatus == pytest.ExitCode.NO_TESTS_COLLECTED and reporter.stats.get("deselected"):
        session.exitstatus = pytest.ExitCode.OK


@pytest.fixture(scope="session")
def private_nodes():
    """A /dev, /run and network of the tests' own. The guest is disposable, and preload nodes are
    private already."""
    if machine.KIND == "host" and not machine.uses_preload():
        machine.isolate()


@pytest.fixture(autouse=True)
def time_limit(request):
    """Ends a test's processes with it, or when it overruns: that also frees it from a request
    that a stuck daemon would never answer."""
    marker = request.node.get_closest_marker("time_limit")
    seconds = (marker.args[0] if marker else 60) * machine.SLOWNESS

    def expire():
        signal.pthread_kill(threading.main_thread().ident, signal.SIGALRM)
        kill_all()

    signal.signal(signal.SIGALRM, lambda *_: pytest.fail(f"still running after {seconds} s"))
    timer = threading.Timer(seconds, expire)
    timer.start()
    yield
    timer.cancel()
    end_all()


@pytest.fixture
def serve(request, private_nodes, time_limit):
    """`serve(*options)` starts a camera, which must outlive the test and then stop cleanly."""
    cameras = []

    def start(*options, **keywords):
        if machine.KIND == "vm" and request.node.get_closest_marker("cuse_too"):
            options += ("--node", "cuse", "--userptr")
        cameras.append(Camera(*options, **keywords))
        return cameras[-1].wait_until_ready()

    yield start
    end_all(but=[camera.process for camera in cameras])
    for camera in cameras:
        camera.close()


@pytest.fixture
def camera(serve):
    return serve()


@contextlib.contextmanager
def desk_with(*wrapper):
    with machine.public_cscam() as program:
        made = private.Desk(program, wrapper)
        yield made
        end_all()
        wait_for(lambda: not made.processes(), "the user's processes to end")


@pytest.fixture
def desk(private_nodes, time_limit):
    """An ordinary user who has `cscam`, and of whom no process may outlive the test."""
    if not machine.uses_preload() and (refusal := private.refusal_of_user_namespaces()):
        installed.lack(f"an ordinary user may not make a user namespace here ({refusal})")
    with desk_with() as made:
        yield made


@pytest.fixture
def container(private_nodes, time_limit):
    """The same, in an imitation of a default container, where `cscam run` must use preload."""
    with desk_with(*imitation.FILTER) as made:
        yield made
