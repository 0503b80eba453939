"""The CPU time that a scheme or a designer has taken.

It is that of the calling thread, so neither a progress bar nor a worker's other blocks count. Work that another
process does for this thread is added by hand.
"""

import platform
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path


class _Correction(threading.local):
    seconds = 0.0


_CORRECTION = _Correction()


def cpu_seconds() -> float:
    """Only differences mean something."""
    return time.thread_time() + _CORRECTION.seconds


def count(seconds: float) -> None:
    """Add work that was done elsewhere."""
    _CORRECTION.seconds += seconds


@contextmanager
def not_counted() -> Iterator[None]:
    """Leave out what this thread does inside."""
    began = time.thread_time()
    try:
        yield
    finally:
        count(began - time.thread_time())


@cache
def processor_name() -> str:
    """On Linux, Python's own answer is empty or only the architecture."""
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
