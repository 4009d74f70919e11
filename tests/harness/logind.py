"""A stand-in for logind on a bus of its own, which announces a sleep that never happens."""

import ctypes
import os
import select

from .processes import Program, wait_for

NAME, OBJECT = b"org.freedesktop.login1", b"/org/freedesktop/login1"


class Logind:
    """A daemon finds it by `env`."""

    def __init__(self, folder):
        address = f"unix:path={folder}/bus"
        self.env = {"DBUS_SYSTEM_BUS_ADDRESS": address}
        bus = Program("dbus-daemon", "--session", f"--address={address}", "--print-address")
        wait_for(lambda: bus.stdout, "the bus")
        self._library, self._bus = ctypes.CDLL("libsystemd.so.0"), ctypes.c_void_p()
        self._delay = None
        self._call("new", ctypes.byref(self._bus))
        self._call("set_address", self._bus, address.encode())
        self._call("set_bus_client", self._bus, 1)
        self._call("start", self._bus)
        self._call("request_name", self._bus, NAME, ctypes.c_uint64(0))

    def _call(self, function, *arguments):
        result = getattr(self._library, f"sd_bus_{function}")(*arguments)
        assert result >= 0, f"sd_bus_{function}: {os.strerror(-result)}"
        return result

    def _next_inhibit(self):
        message = ctypes.c_void_p()
        while self._call("process", self._bus, ctypes.byref(message)):
            if message and self._call("message_is_method_call", message, None, b"Inhibit"):
                return message

    def grant_delay(self):
        """Waits for the daemon to ask for a delay lock, and gives it one."""
        request = wait_for(self._next_inhibit, "a call of Inhibit")
        self._delay, theirs = os.pipe()
        self._call("reply_method_return", request, b"h", theirs)
        self._call("flush", self._bus)
        os.close(theirs)

    def announce(self, sleeping):
        self._call("emit_signal", self._bus, OBJECT, NAME + b".Manager", b"PrepareForSleep", b"b",
                   int(sleeping))
        self._call("flush", self._bus)

    def may_sleep(self, seconds=0):
        """Whether the daemon has released its lock, or does so in that time."""
        return bool(select.select([self._delay], [], [], seconds)[0])

    def close(self):
        self._library.sd_bus_close_unref(self._bus)
        if self._delay is not None:
            os.close(self._delay)
