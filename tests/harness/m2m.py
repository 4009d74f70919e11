"""A client of a memory-to-memory node."""

import copy
import io
import os
import select

from PIL import Image

from . import abi


def jpeg(width, height, level):
    """A flat grey picture."""
    file = io.BytesIO()
    Image.new("RGB", (width, height), (level,) * 3).save(file, "JPEG")
    return file.getvalue()


def is_last(frame):
    return bool(frame.flags & abi.BUF_FLAG_LAST)


def is_error(frame):
    return bool(frame.flags & abi.BUF_FLAG_ERROR)


class Context:
    """One handle. `output` and `capture` are its two queues."""

    def __init__(self, server, flags=os.O_RDWR):
        self.capture = server.open(flags=flags)
        self.output = copy.copy(self.capture)
        self.output.type, self.output.output = self.capture.type + 1, True

    def start(self, source, target, count=4):
        self.output.set_format(source)
        self.capture.set_format(target)
        self.capture.start(count)
        self.output.start(count)
        return self

    def convert(self, data):
        self.output.send(data)
        return self.capture.capture().data

    def command(self, command, request=abi.DECODER_CMD):
        decodes = request in (abi.DECODER_CMD, abi.TRY_DECODER_CMD)
        kind = abi.DecoderCommand if decodes else abi.EncoderCommand
        self.capture.ioctl(request, kind(command))

    def pending_events(self):
        """Dequeues the events that are there now, and returns their types."""
        types = []
        while self.capture.poll(select.POLLPRI, 0):
            types.append(self.capture.next_event().type)
        return types

    def send_at(self, index, data, seconds, microseconds):
        """Queues a frame of one plane with this timestamp."""
        self.output.buffers[index][0].write(data)
        buffer = self.output.describe(index)
        buffer.planes[0].bytesused, buffer.sec, buffer.usec = len(data), seconds, microseconds
        self.output.ioctl(abi.QBUF, buffer)

    def select(self, queue, target, *rectangle, flags=0):
        """Sets the rectangle if one is given, and returns it."""
        reply = queue.ioctl(abi.S_SELECTION if rectangle else abi.G_SELECTION,
                            abi.Selection(queue.type, target, flags, *rectangle))
        return reply.left, reply.top, reply.width, reply.height
