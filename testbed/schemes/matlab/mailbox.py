"""The two files through which a worker and its interpreter take turns. `testbed_exchange.m` is the other end.

Plain files are all that MATLAB and Octave can both use on every system: `matlab -batch` reads no standard input, Octave
has no sockets of its own, and Windows has no FIFOs. Unlike a port, files in a private folder are closed to others.

Each file holds its latest message as doubles: the message's number, its length, and then its entries. The number is
written last, so a message is whole once its number shows. Reply 1 says that the interpreter has started, and order n
follows reply n.
"""

from pathlib import Path

import numpy as np

from testbed.phy.types import Real

_DOUBLE = 8


class Mailbox:
    """The worker's end. It makes the files."""

    def __init__(self, folder: Path) -> None:
        for name in ("orders", "replies"):
            (folder / name).write_bytes(bytes(2 * _DOUBLE))
        self._orders = (folder / "orders").open("r+b")
        self._replies = (folder / "replies").open("rb", buffering=0)
        self._number = 0
        """That of the last order."""

    def post(self, order: Real) -> None:
        self._number += 1
        self._orders.seek(_DOUBLE)
        self._orders.write(np.float64(len(order)).tobytes() + order.tobytes())
        self._orders.flush()
        self._orders.seek(0)
        self._orders.write(np.float64(self._number).tobytes())
        self._orders.flush()

    def collect(self) -> Real | None:
        """The reply to the last order, or None if it has not come yet."""
        self._replies.seek(0)
        if np.frombuffer(self._replies.read(_DOUBLE))[0] != self._number + 1:
            return None
        reply = np.empty(int(np.frombuffer(self._replies.read(_DOUBLE))[0]))
        unread = reply.data.cast("B")
        while unread:
            count = self._replies.readinto(unread)
            if not count:
                raise OSError("its reply was cut short")
            unread = unread[count:]
        return reply

    def close(self) -> None:
        self._replies.close()
        self._orders.raw.close()
