"""The program that watches a command for `stopping.py`. Its arguments are the command's process and its advice.

Standard input brings a byte for each signal that the command gets, and a line as each block of a plugin begins.
"""

import os
import select
import signal
import sys
import time

_GRACE_SECONDS = 2.5


def watch(command: int, advice: str) -> None:
    heard, deadline = b"", None
    while select.select([0], [], [], deadline and max(0, deadline - time.monotonic()))[0]:
        if not (data := os.read(0, 1 << 16)):
            if not deadline and (block := heard.rpartition(b"\n")[0].rpartition(b"\n")[2].decode(errors="replace")):
                print(
                    f"error: the process ended in {block}: it exited, crashed or was killed\n{advice}", file=sys.stderr
                )
            return
        heard = (heard + data)[-4096:]
        if signal.SIGINT in data or signal.SIGTERM in data:
            deadline = deadline or time.monotonic() + _GRACE_SECONDS
    if os.getppid() == command:
        try:
            # A progress bar leaves the cursor hidden.
            print("\x1b[?25h\n" * os.isatty(2) + f"Killed, as it did not stop by itself. {advice}", file=sys.stderr)
        finally:
            os.kill(command, signal.SIGKILL)


if __name__ == "__main__":
    watch(int(sys.argv[1]), sys.argv[2])
