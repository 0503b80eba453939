"""The life of a worker process. It ties itself to the run, and limits BLAS, before it imports anything slow."""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from testbed.base.threads import use_one_blas_thread
from testbed.base.version import VERSION

_PR_SET_PDEATHSIG = 1


def work(pipe: Connection, place: Any) -> None:
    """Answer each task from the pipe. The run can read in `place` which scheme and block it has reached."""

    def mark(scheme: int, block: int) -> None:
        place[:] = scheme, block

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT, signal.SIGTERM})
    use_one_blas_thread()
    _end_with_the_run()
    from testbed.campaign.workers.packing import run_packed
    from testbed.campaign.workers.pools import as_stop

    with suppress(EOFError, OSError):
        while True:
            packed = pipe.recv_bytes()
            try:
                outcome: Any = run_packed(VERSION, packed, mark)
            except Exception as error:
                outcome = as_stop(error)
            # It will be killed, and what a plugin printed would be lost.
            with suppress(OSError, AttributeError):
                sys.stdout.flush()
            pipe.send(outcome)


def _end_with_the_run() -> None:
    """Also after a kill -9. Compiled code can keep a thread from running, so on Linux the kernel sees to it."""

    def follow() -> None:
        run = multiprocessing.parent_process()
        if run:
            run.join()
            os._exit(0)

    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    threading.Thread(target=follow, daemon=True).start()
