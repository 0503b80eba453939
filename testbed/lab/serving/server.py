"""Putting the served devices on a pseudo-terminal and on loopback sockets."""

import os
import socketserver
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from io import BufferedIOBase
from typing import NamedTuple

from testbed.base.errors import InputError
from testbed.drivers.open_source_ris import not_one_bit
from testbed.lab.serving.protocols import ScpiInstrument, SerialSurface
from testbed.lab.serving.room import Room
from testbed.scenario.choosing import only_point
from testbed.scenario.scenario import Scenario

Answer = Callable[[str], str]

_LOOPBACK = "127.0.0.1"
_LONGEST_LINE = 2**16
_POLL_SECONDS = 0.05


class Addresses(NamedTuple):
    """The surface's, for pyserial, and the instrument's, for PyVISA."""

    port: str
    resource: str
    reads_powers: bool

    @property
    def overrides(self) -> dict[str, str]:
        """Those that put the scenario's bench on these devices."""
        keys = {"bench.surface.port": self.port, "bench.receiver.resource": self.resource}
        of_channels = {"bench.receiver.query": "CALC:DATA? SDATA", "bench.receiver.reply": "complex"}
        return keys if self.reads_powers else keys | of_channels


@contextmanager
def serving(
    scenario: Scenario, fast: bool = False, instrument_port: int = 0, surface_port: int | None = None
) -> Iterator[Addresses]:
    """Serve from threads. A port of 0 is any free one, and the surface has a pseudo-terminal unless it is given one."""
    point = only_point(scenario, "a served room")
    if reason := not_one_bit(point.system):
        raise InputError(scenario.problem("irs.phase_bits", reason))
    room = Room(point, fast)
    surface = SerialSurface(room, point.system.irs).answer
    with ExitStack() as held:
        if surface_port is None and sys.platform != "win32":
            port = held.enter_context(_on_terminal(surface))
        else:
            port = f"socket://{_LOOPBACK}:{held.enter_context(_on_socket(surface, surface_port or 0))}"
        number = held.enter_context(_on_socket(ScpiInstrument(room).answer, instrument_port))
        yield Addresses(port, f"TCPIP::{_LOOPBACK}::{number}::SOCKET", point.settings.measurement.mode == "power")


def _converse(incoming: BufferedIOBase, outgoing: BufferedIOBase, answer: Answer) -> None:
    """Answer each line until the other end has left. An overlong one is dropped whole."""
    is_whole = True
    with suppress(OSError):
        while line := incoming.readline(_LONGEST_LINE):
            if is_whole and line.endswith(b"\n"):
                outgoing.write(answer(line[:-1].decode("latin-1")).encode())
                outgoing.flush()
            is_whole = line.endswith(b"\n")


@contextmanager
def _on_socket(answer: Answer, port: int) -> Iterator[int]:
    class Client(socketserver.StreamRequestHandler):
        disable_nagle_algorithm = True

        def handle(self) -> None:
            _converse(self.rfile, self.wfile, answer)

    class Server(socketserver.ThreadingTCPServer):
        daemon_threads = True
        # On Windows it would let two programs listen on one port.
        allow_reuse_address = sys.platform != "win32"

    try:
        server = Server((_LOOPBACK, port), Client)
    except OSError as error:
        raise InputError(f"cannot listen on port {port} ({error.strerror}): choose another") from error
    with server:
        threading.Thread(target=server.serve_forever, args=[_POLL_SECONDS], daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()


@contextmanager
def _on_terminal(answer: Answer) -> Iterator[str]:
    """The clients' end is held open here too, so the conversation ends only when it is closed and they have left."""
    import tty

    def converse() -> None:
        with suppress(OSError), os.fdopen(ours, "rb") as incoming, os.fdopen(os.dup(ours), "wb") as outgoing:
            _converse(incoming, outgoing, answer)

    ours, theirs = os.openpty()
    tty.setraw(theirs)
    threading.Thread(target=converse, daemon=True).start()
    try:
        yield os.ttyname(theirs)
    finally:
        os.close(theirs)
