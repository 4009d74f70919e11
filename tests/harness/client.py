"""A V4L2 client for any node: either direction, either API, MMAP, USERPTR, read and write."""

import ctypes
import dataclasses
import errno
import itertools
import mmap
import os
import select
import time
from fractions import Fraction

from . import abi
from .formats import Format
from .machine import checked, libc
from .processes import PATIENCE

libc.ioctl.argtypes = (ctypes.c_int, ctypes.c_ulong, ctypes.c_void_p)
libc.mmap.argtypes = (ctypes.c_void_p, ctypes.c_size_t, *[ctypes.c_int] * 3, ctypes.c_long)
libc.mmap.restype = ctypes.c_long
libc.munmap.argtypes = (ctypes.c_void_p, ctypes.c_size_t)
libc.mprotect.argtypes = libc.madvise.argtypes = (ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int)


def error_of(function, *arguments, **keywords):
    """The name of the errno with which a call fails, or None."""
    try:
        function(*arguments, **keywords)
    except OSError as error:
        return errno.errorcode[error.errno]
    return None


class Mapping:
    """Memory of a device, or without one the client's own. A forked child does not get it."""

    def __init__(self, length, descriptor=-1, offset=0, at=None):
        flags = mmap.MAP_SHARED if descriptor >= 0 else mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS
        self.length = length
        self.address = checked(libc.mmap(at, length, mmap.PROT_READ | mmap.PROT_WRITE, flags,
                                         descriptor, offset))
        assert at in (None, self.address)
        libc.madvise(self.address, length, mmap.MADV_DONTFORK)

    def read(self, length=None):
        return ctypes.string_at(self.address, self.length if length is None else length)

    def view(self):
        return (ctypes.c_char * self.length).from_address(self.address)

    def write(self, data, offset=0):
        assert offset + len(data) <= self.length
        ctypes.memmove(self.address + offset, data, len(data))

    def resident(self):
        """How many of its pages are in memory."""
        pages = ctypes.create_string_buffer(-(-self.length // mmap.PAGESIZE))
        checked(libc.mincore(ctypes.c_void_p(self.address), ctypes.c_size_t(self.length), pages))
        return pages.raw.count(1)

    def advise(self, advice):
        checked(libc.madvise(self.address, self.length, advice))

    def protect(self, protection, start=0):
        checked(libc.mprotect(self.address + start, self.length - start, protection))

    def unmap(self):
        if self.address:
            libc.munmap(self.address, self.length)
        self.address = 0


@dataclasses.dataclass
class Frame:
    """A dequeued buffer. `data` is a copy of the used part of each plane, end to end."""
    index: int
    sequence: int
    timestamp: float
    field: str
    flags: int
    bytesused: tuple
    data: bytes = dataclasses.field(repr=False)


class Device:
    def __init__(self, path, flags=os.O_RDWR):
        self.descriptor = os.open(path, flags)
        self.format, self.memory, self.buffers = None, abi.MMAP, []
        self.capability = self.ioctl(abi.QUERYCAP, abi.Capability())
        self.type = next(kind for bit, kind in abi.TYPES.items()
                         if bit & self.capability.device_caps)
        self.multi = self.type in (abi.CAPTURE_MPLANE, abi.OUTPUT_MPLANE)
        self.output = self.type in (abi.OUTPUT, abi.OUTPUT_MPLANE)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self.unmap()
        if self.descriptor >= 0:
            descriptor, self.descriptor = self.descriptor, -1
            libc.close(descriptor)

    def ioctl(self, request, argument=None):
        """`argument` is a structure, or an address."""
        raw = argument is None or isinstance(argument, int)
        checked(libc.ioctl(self.descriptor, request,
                           argument if raw else ctypes.addressof(argument)))
        return argument

    def poll(self, events, seconds=PATIENCE):
        waiter = select.poll()
        waiter.register(self.descriptor, events)
        return sum(happened for _, happened in waiter.poll(seconds * 1000))

    def cached(self):
        """The bytes of page cache behind a FUSE handle."""
        whole = Mapping(os.fstat(self.descriptor).st_size, self.descriptor)
        try:
            return whole.resident() * mmap.PAGESIZE
        finally:
            whole.unmap()

    # Negotiation

    def enumerate(self, request, kind, **fields):
        for index in itertools.count():
            entry = kind(index=index, **fields)
            if error := error_of(self.ioctl, request, entry):
                assert error == "EINVAL"
                return
            yield entry

    def pixel_formats(self):
        return [abi.fourcc_name(entry.pixelformat)
                for entry in self.enumerate(abi.ENUM_FMT, abi.FormatDescription, type=self.type)]

    def get_format(self):
        return Format.from_abi(self.ioctl(abi.G_FMT, abi.Format(type=self.type)))

    def try_format(self, request):
        return Format.from_abi(self.ioctl(abi.TRY_FMT, request.to_abi(self.type)))

    def set_format(self, request):
        self.format = Format.from_abi(self.ioctl(abi.S_FMT, request.to_abi(self.type)))
        return self.format

    def get_rate(self):
        reply = self.ioctl(abi.G_PARM, abi.Parameters(type=self.type))
        return Fraction(reply.denominator, reply.numerator)

    def set_rate(self, rate):
        reply = self.ioctl(abi.S_PARM, abi.Parameters(
            type=self.type, numerator=rate.denominator, denominator=rate.numerator))
        return Fraction(reply.denominator, reply.numerator)

    # Controls and events

    def get_control(self, control):
        return self.ioctl(abi.G_CTRL, abi.Control(control)).value

    def set_control(self, control, value):
        return self.ioctl(abi.S_CTRL, abi.Control(control, value)).value

    def extended_controls(self, request, values):
        array = (abi.ExtendedControl * len(values))(
            *(abi.ExtendedControl(id=control, value=value) for control, value in values.items()))
        self.ioctl(request, abi.ExtendedControls(count=len(array),
                                                 controls=ctypes.addressof(array)))
        return {control.id: control.value for control in array}

    def subscribe(self, kind, source=0, flags=0):
        self.ioctl(abi.SUBSCRIBE_EVENT, abi.Subscription(kind, source, flags))

    def next_event(self):
        assert self.poll(select.POLLPRI) & select.POLLPRI, "no event came"
        return self.ioctl(abi.DQEVENT, abi.Event())

    # The queue

    def buffer(self, index=0):
        """A v4l2_buffer. In either API its `planes` have `m`, `length` and `bytesused`."""
        buffer = abi.Buffer(index=index, type=self.type, memory=self.memory)
        buffer.planes = [buffer]
        if self.multi:
            buffer.planes = (abi.Plane * len(self.format.sizes))()
            buffer.m, buffer.length = ctypes.addressof(buffer.planes), len(buffer.planes)
        return buffer

    def request_buffers(self, count, memory=None):
        self.memory = memory or self.memory
        self.format = self.get_format()
        return self.ioctl(abi.REQBUFS, abi.RequestBuffers(count, self.type, self.memory)).count

    def map(self, index):
        if self.memory == abi.USERPTR:
            return [Mapping(size) for size in self.format.sizes]
        planes = self.ioctl(abi.QUERYBUF, self.buffer(index)).planes
        return [Mapping(plane.length, self.descriptor, plane.m & 0xffffffff) for plane in planes]

    def allocate(self, count=4, memory=None):
        self.unmap()
        self.buffers = [self.map(index) for index in range(self.request_buffers(count, memory))]
        return self

    def unmap(self):
        for mapping in itertools.chain(*self.buffers):
            mapping.unmap()
        self.buffers = []

    def describe(self, index):
        buffer = self.buffer(index)
        if self.memory == abi.USERPTR:
            for plane, mapping in zip(buffer.planes, self.buffers[index]):
                plane.m, plane.length = mapping.address, mapping.length
        return buffer

    def queue(self, index, data=None, field=None, bytesused=None):
        buffer = self.describe(index)
        if data is not None:
            buffer.field = abi.FIELDS[field or self.format.field]
            for plane, mapping, size in zip(buffer.planes, self.buffers[index], self.format.sizes):
                piece, data = data[:size], data[size:]
                mapping.write(piece)
                plane.bytesused = len(piece) if bytesused is None else bytesused
        self.ioctl(abi.QBUF, buffer)

    def dequeue(self):
        buffer = self.ioctl(abi.DQBUF, self.buffer())
        used = tuple(plane.bytesused for plane in buffer.planes)
        mappings = [] if self.output else self.buffers[buffer.index]
        return Frame(buffer.index, buffer.sequence, buffer.sec + buffer.usec / 1e6,
                     abi.name_of(abi.FIELDS, buffer.field), buffer.flags, used,
                     b"".join(mapping.read(length) for mapping, length in zip(mappings, used)))

    def stream_on(self):
        self.ioctl(abi.STREAMON, abi.u32(self.type))

    def stream_off(self):
        self.ioctl(abi.STREAMOFF, abi.u32(self.type))

    def start(self, count=4, memory=None):
        """Allocates buffers and starts to stream; a reader queues them all."""
        self.allocate(count, memory)
        self._unused = list(range(len(self.buffers)))
        while self._unused and not self.output:
            self.queue(self._unused.pop(0))
        self.stream_on()
        return self

    def stop(self):
        self.stream_off()
        self.unmap()
        self.request_buffers(0)

    # Frames

    def capture(self):
        frame = self.dequeue()
        self.queue(frame.index)
        assert not frame.flags & abi.BUF_FLAG_ERROR
        return frame

    def capture_until(self, wanted, each_time=lambda: None, seconds=PATIENCE):
        """The first frame for which `wanted(frame)` holds."""
        deadline = time.monotonic() + seconds
        while True:
            each_time()
            if wanted(frame := self.capture()):
                return frame
            assert time.monotonic() < deadline, f"the wanted frame did not come in {seconds} s"

    def send(self, data, **options):
        """Gives a frame through the queue once started, and otherwise by write()."""
        if self.buffers:
            self.queue(self._unused.pop() if self._unused else self.dequeue().index, data,
                       **options)
        else:
            assert os.write(self.descriptor, data) == len(data)

    def read(self, length):
        return os.read(self.descriptor, length)
