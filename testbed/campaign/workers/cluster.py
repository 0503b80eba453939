"""A Dask cluster as a pool. Only threads of its own ever wait for the scheduler, so a frozen one holds nothing up."""

import logging
import queue
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from testbed.base.errors import InputError, RunError
from testbed.base.extras import from_extra
from testbed.base.version import VERSION
from testbed.campaign.tasks import Outcome, Task
from testbed.campaign.workers.interpreters import end_leases, leased_interpreter, uses_interpreter
from testbed.campaign.workers.packing import pack, run_packed
from testbed.campaign.workers.pools import Pool, WorkerBlock

_CONNECT_SECONDS = 10
_ASK_SECONDS = 2
_NOTICE_SECONDS = 5
_GIVE_UP_SECONDS = 60
_FREE_SECONDS = 1.2
"""How long a run that stops waits for its workers to come free."""
_GONE = "the Dask scheduler went away, or cancelled the work"
_PLACES: dict[str, tuple[int, int]] = {}
"""In a worker: the scheme and block that each running task has reached, by the task's key."""


class Cluster(Pool):
    """`warn` is told if workers are still busy with the run when it has stopped."""

    def __init__(self, address: str, warn: Callable[[str], None], working_on: Callable[[str], None]) -> None:
        super().__init__(working_on)
        self._warn = warn
        distributed = from_extra("distributed", "cluster", "--scheduler")
        # Dask logs a traceback for what the run goes on to report in one line.
        for logger in ("distributed.client", "distributed.batched", "tornado.application"):
            logging.getLogger(logger).setLevel(logging.CRITICAL)
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            fix = "start `dask scheduler` and give the address that it prints, such as tcp://127.0.0.1:8786"
            raise InputError(f"--scheduler: cannot reach {address} ({error}): {fix}") from error
        self._address, self._run = address, f"irs-testbed-{uuid.uuid4().hex}"
        self._has_interpreters = False
        self._tasks: dict[Any, Task] = {}
        self._places: dict[str, tuple[int, int]] = {}
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._closed, self._counted = False, threading.Event()
        self.workers, self._silence, self._looked = 0, 0.0, time.monotonic()
        for target in (self._count, self._gather, self._locate):
            threading.Thread(target=target, daemon=True).start()
        self._counted.wait(_NOTICE_SECONDS)

    def submit(self, task: Task) -> None:
        packed, key = pack(task, self._run, far=True), f"{self._run}-{uuid.uuid4().hex}"
        self._has_interpreters |= uses_interpreter(task)
        try:
            future = self._client.submit(_run_while_wanted, VERSION, packed, key=key)
        except Exception as error:
            raise RunError(_GONE) from error
        self._tasks[future] = task
        future.add_done_callback(self._done.put)

    def delay(self) -> str:
        # Time in which this process was itself suspended does not count.
        now = time.monotonic()
        self._silence, self._looked = self._silence + min(now - self._looked, 1), now
        if self._silence > _GIVE_UP_SECONDS:
            raise RunError(
                f"the Dask scheduler at {self._address} has not answered for {_GIVE_UP_SECONDS} s: restart it"
            )
        if self._silence > _NOTICE_SECONDS:
            return f"no answer from the Dask scheduler for {self._silence:.0f} s"
        return "" if self.workers else "waiting for a worker"

    def running(self) -> Iterator[WorkerBlock]:
        places = self._places
        for future, task in list(self._tasks.items()):
            if future.key in places:
                yield WorkerBlock(task, *places[future.key])

    def _locate(self) -> None:
        """Ask the workers which blocks they are in. One that is stuck may never answer, so this has its own thread."""
        while not self._closed:
            time.sleep(_ASK_SECONDS)
            with suppress(Exception):
                if any(task.plugins for task in list(self._tasks.values())):
                    answers = self._client.run(_places, on_error="ignore").values()
                    self._places = {key: place for answer in answers for key, place in answer.items()}

    def _count(self) -> None:
        while not self._closed:
            with suppress(Exception):
                self.workers, self._silence = sum(self._client.nthreads().values()), 0
                self._counted.set()
            time.sleep(_ASK_SECONDS)

    def _gather(self) -> None:
        from distributed import KilledWorker

        while (future := self._done.get()) is not None:
            task = self._tasks.pop(future)
            try:
                self._arrivals.put(future.result())
            except KilledWorker:
                self._arrivals.put(RunError(f"every worker died that tried {task.describe()}"))
            except BaseException as error:
                self._arrivals.put(RunError(_GONE) if isinstance(error, CancelledError) else error)

    def close(self) -> None:
        """Cancel what is left, which each worker drops at the end of its block."""
        futures, free = list(self._tasks), threading.Event()
        deadline = time.monotonic() + _FREE_SECONDS
        busy: list[str] = []

        def leave() -> None:
            with suppress(Exception):
                if futures:
                    self._client.cancel(futures)
                if self._has_interpreters:
                    self._client.run(end_leases, self._run)
                while futures and not free.is_set() and time.monotonic() < deadline:
                    answers = self._client.run(_is_busy_with, self._run)
                    busy[:] = [address for address, answer in answers.items() if answer]
                    if not busy:
                        free.set()
                    free.wait(0.05)
            with suppress(Exception):
                self._client.close(timeout=0.5)

        self._closed = True
        self._done.put(None)
        leaving = threading.Thread(target=leave, daemon=True)
        leaving.start()
        leaving.join(_FREE_SECONDS + 0.3)
        if futures and not free.is_set():
            who = f"Dask workers are still busy ({', '.join(busy)})" if busy else "Dask workers may still be busy"
            self._warn(f"{who}: each comes free when its block ends; restart them if it never does")


def _run_while_wanted(version: str, packed: bytes) -> Outcome:
    """What a Dask worker does with a task. Dask cannot stop a thread, so the task looks before each block."""
    from distributed import get_worker

    worker = get_worker()
    key = worker.get_current_task()
    task = worker.state.tasks.get(key)

    def is_cancelled() -> bool:
        return task is None or task.state == "cancelled"

    def begin_block(scheme: int, block: int) -> None:
        if is_cancelled():
            raise CancelledError
        _PLACES[str(key)] = scheme, block

    try:
        with leased_interpreter(str(key).rpartition("-")[0], is_cancelled):
            return run_packed(version, packed, begin_block)
    finally:
        _PLACES.pop(str(key), None)


def _places() -> dict[str, tuple[int, int]]:
    return dict(_PLACES)


def _is_busy_with(run: str, dask_worker: Any) -> bool:
    return any(str(task.key).startswith(run) for task in dask_worker.state.executing)
