"""Worker processes on this machine.

Each has a pipe and a thread of its own. So they share no lock that a dead one could hold, there may be any number of
them on Windows, a dead one's task is known, and they can be killed at any moment.
"""

import multiprocessing
import queue
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any

from testbed.base.errors import RunError
from testbed.campaign.tasks import Task
from testbed.campaign.workers.packing import pack
from testbed.campaign.workers.pools import Pool, WorkerBlock
from testbed.campaign.workers.worker import work

_NO_BLOCK = (-1, -1)
_CRASH_SIGNALS = (-signal.SIGSEGV, -signal.SIGABRT, -signal.SIGILL, -signal.SIGFPE)
_FIRST_WINDOWS_EXCEPTION = 0xC0000000


class Processes(Pool):
    """Up to `workers` processes, started as tasks come."""

    def __init__(self, workers: int, working_on: Callable[[str], None] = lambda block: None) -> None:
        super().__init__(working_on)
        self.workers = workers
        self._tasks: queue.SimpleQueue[tuple[Task, bytes] | None] = queue.SimpleQueue()
        self._processes: list[BaseProcess] = []
        self._busy: dict[BaseProcess, tuple[Task, Any]] = {}
        """Each busy worker's task, and the shared array in which it marks its scheme and block."""

    def submit(self, task: Task) -> None:
        self._tasks.put((task, pack(task)))
        if len(self._processes) < self.workers:
            try:
                self._start()
            except OSError as error:
                raise RunError(f"cannot start worker {len(self._processes)} ({error}): use fewer") from error

    def running(self) -> Iterator[WorkerBlock]:
        for task, place in list(self._busy.values()):
            scheme, block = place[:]
            if min(scheme, block) >= 0:
                yield WorkerBlock(task, scheme, block)

    def _start(self) -> None:
        # Always spawn: a fork would inherit the folder's lock, and is unsafe beside the progress bar's thread.
        context = multiprocessing.get_context("spawn")
        (ours, theirs), place = context.Pipe(), context.RawArray("q", _NO_BLOCK)
        process = context.Process(target=work, args=(theirs, place))
        with theirs, _interrupts_held():
            self._processes.append(process)
            process.start()
            threading.Thread(target=self._serve, args=(process, ours, place), daemon=True).start()

    def _serve(self, process: BaseProcess, pipe: Connection, place: Any) -> None:
        with pipe:
            while given := self._tasks.get():
                place[:] = _NO_BLOCK
                self._busy[process] = given[0], place
                try:
                    pipe.send_bytes(given[1])
                    # A process that a plugin started may hold the other end open.
                    while not pipe.poll(1):
                        if not process.is_alive():
                            raise EOFError
                    self._arrivals.put(pipe.recv())
                except (EOFError, OSError):
                    process.join(1)
                    self._arrivals.put(_death(process.exitcode, given[0], *place))
                    return
                except Exception as error:
                    self._arrivals.put(error)
                finally:
                    del self._busy[process]

    def close(self) -> None:
        started = [process for process in self._processes if process.pid]
        for process in started:
            process.kill()
        for process in started:
            self._tasks.put(None)
            process.join(1)


def _death(status: int | None, task: Task, scheme: int, block: int) -> RunError:
    if scheme < 0:
        cause = 'it could not start or load its task: a script must run under `if __name__ == "__main__":`'
        return RunError(f"a worker died before {task.describe()}: {cause}")
    cause = f"its code ended the process, with status {status}"
    if status in _CRASH_SIGNALS or (status or 0) >= _FIRST_WINDOWS_EXCEPTION:
        cause = "compiled code crashed"
    elif status is None or status < 0:
        cause = "it was killed, or ran out of memory"
    return RunError(f"a worker died in {task.describe(scheme, block)}: {cause}")


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A process started in here inherits the mask, so Ctrl-C cannot reach it even while it starts up."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    # Starting this helper of multiprocessing would lift the mask.
    resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
