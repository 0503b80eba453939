"""The program that watches a command for `stopping.py`. Its arguments are the command's process and its advice.

Standard input brings a byte for each signal that the command gets, and a line whenever another block of a plugin is
the one that has been running longest. It is this program that reports a block that goes on and on, since compiled code
can keep every thread of the command from running.
"""

import os
import select
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

_GRACE_SECONDS = 2.5
_FIRST_NOTICE_SECONDS = 5
"""Each notice doubles the time for the next, so a plugin whose blocks are all slow gets only a few."""


class RunningBlock:
    """The latest block that the command has named, and when it is due a notice."""

    def __init__(self) -> None:
        self.name = ""
        self._unfinished_line = b""
        self._began = time.monotonic()
        self._patience = _FIRST_NOTICE_SECONDS

    def hear(self, data: bytes) -> None:
        *lines, self._unfinished_line = (self._unfinished_line + data).split(b"\n")
        if lines:
            self.name = "".join(filter(str.isprintable, lines[-1].decode(errors="replace")))
            self._began = time.monotonic()

    @property
    def is_in_the_command(self) -> bool:
        """A worker's block, whose name begins by saying so, cannot end the command's process."""
        return self.name.startswith("block")

    @property
    def due(self) -> float | None:
        return self._began + self._patience if self.name else None

    def give_notice(self, command: int) -> None:
        if _is_suspended(command):
            self._began = time.monotonic()
            return
        # In a terminal the line takes the place of the progress bar, which is drawn again below it.
        start = "\r\x1b[K" if os.isatty(2) and os.environ.get("TERM") != "dumb" else ""
        with suppress(OSError):
            print(f"{start}{self.name} is still running after {self._patience} s", file=sys.stderr)
        self._patience *= 2


def watch(command: int, advice: str) -> None:
    block, deadline = RunningBlock(), None
    while True:
        wake = deadline or block.due
        if not select.select([0], [], [], wake and max(0, wake - time.monotonic()))[0]:
            if deadline:
                _kill(command, block.name, advice)
                return
            block.give_notice(command)
            continue
        data = os.read(0, 1 << 16)
        if not data:
            if block.is_in_the_command and not deadline:
                cause = "it exited, crashed or was killed"
                print(f"error: the process ended in {block.name}: {cause}\n{advice}", file=sys.stderr)
            return
        block.hear(data)
        if signal.SIGINT in data or signal.SIGTERM in data:
            deadline = deadline or time.monotonic() + _GRACE_SECONDS


def _kill(command: int, block: str, advice: str) -> None:
    if os.getppid() != command:
        return
    # A progress bar leaves the cursor hidden.
    start = "\x1b[?25h\n" * os.isatty(2)
    place = f" It was in {block}." if block else ""
    try:
        print(f"{start}Killed, as it did not stop by itself.{place} {advice}", file=sys.stderr)
    finally:
        os.kill(command, signal.SIGKILL)


def _is_suspended(command: int) -> bool:
    """Whether Ctrl-Z has stopped it, as far as Linux tells."""
    with suppress(OSError):
        return Path(f"/proc/{command}/stat").read_bytes().rpartition(b") ")[2].startswith(b"T")
    return False


if __name__ == "__main__":
    watch(int(sys.argv[1]), sys.argv[2])
