"""The life of a worker's MATLAB interpreter, which starts before its first task is timed and ends with the run.

A worker process takes its interpreter with it. A Dask worker outlives the run, so there a thread watches over each.
"""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from testbed.campaign.tasks import Task
from testbed.schemes.matlab.scheme import MatlabScheme
from testbed.schemes.matlab.session import kill_session, thread_session

_IDLE_SECONDS = 10
"""A Dask thread that has had no task for so long takes the run to have been killed."""
_LOOK_SECONDS = 0.2


def uses_interpreter(task: Task) -> bool:
    entries = task.point.settings.schemes
    return any(isinstance(entries[one].scheme, MatlabScheme) for some in task.work.values() for one in some)


def start_interpreter(task: Task) -> None:
    """If the task needs one. One that cannot start stops the run with a RunError, and fails no block."""
    if uses_interpreter(task):
        thread_session()


@dataclass
class _Lease:
    """A Dask thread's claim to its interpreter."""

    run: str
    is_cancelled: Callable[[], bool]
    ends: float = math.inf
    """When it lapses, on the monotonic clock. It lasts while the task runs."""


_LEASES: dict[int, _Lease] = {}
_LOCK = threading.Lock()


@contextmanager
def leased_interpreter(run: str, is_cancelled: Callable[[], bool]) -> Iterator[None]:
    """For a task on a Dask thread. Its interpreter is killed if the task is cancelled, or if no other follows."""
    thread = threading.get_ident()
    with _LOCK:
        if thread in _LEASES and _LEASES[thread].run != run:
            kill_session(thread)
        if thread not in _LEASES:
            threading.Thread(target=_watch, args=(thread,), daemon=True).start()
        lease = _LEASES[thread] = _Lease(run, is_cancelled)
    try:
        yield
    finally:
        lease.ends = time.monotonic() + (0 if is_cancelled() else _IDLE_SECONDS)


def end_leases(run: str) -> None:
    """Kill this Dask worker's interpreters that serve a run."""
    with _LOCK:
        for thread, lease in _LEASES.items():
            if lease.run == run:
                kill_session(thread)


def _watch(thread: int) -> None:
    while True:
        time.sleep(_LOOK_SECONDS)
        with _LOCK:
            has_lapsed = time.monotonic() > _LEASES[thread].ends
            if has_lapsed or _LEASES[thread].is_cancelled():
                kill_session(thread)
            if has_lapsed:
                del _LEASES[thread]
                return
