"""A client of a memory-to-memory node."""

import copy
import os

from . import abi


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
        kind = abi.DecoderCommand if request == abi.DECODER_CMD else abi.EncoderCommand
        self.capture.ioctl(request, kind(command))

    def select(self, queue, target, *rectangle):
        """Sets the rectangle if one is given, and returns it."""
        reply = queue.ioctl(abi.S_SELECTION if rectangle else abi.G_SELECTION,
                            abi.Selection(queue.type, target, 0, *rectangle))
        return reply.left, reply.top, reply.width, reply.height
