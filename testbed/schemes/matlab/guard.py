"""The program that an interpreter runs under. Its arguments are the interpreter's scratch folder and its command.

Standard input is a pipe that only the worker holds, so it closes however the worker ends. The interpreter is then
killed, whatever it is doing, with all that it has started. The exit status is the interpreter's.
"""

import ctypes
import os
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import suppress

_PR_SET_PDEATHSIG = 1
_SIGNALLED = 128


def guard(scratch: str, command: list[str]) -> int:
    def kill(*_: object) -> None:
        with suppress(OSError):
            os.killpg(interpreter.pid, signal.SIGKILL)

    def follow() -> None:
        os.read(0, 1)
        kill()

    try:
        interpreter = subprocess.Popen(command, stdin=subprocess.DEVNULL, process_group=0, preexec_fn=_end_with_guard)
        signal.signal(signal.SIGTERM, kill)
        threading.Thread(target=follow, daemon=True).start()
        status = interpreter.wait()
        kill()
    except OSError as error:
        print(error, flush=True)
        status = 1
    shutil.rmtree(scratch, ignore_errors=True)
    return status if status >= 0 else _SIGNALLED - status


def _end_with_guard() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))


if __name__ == "__main__":
    sys.exit(guard(sys.argv[1], sys.argv[2:]))
