"""Where tasks run. This is what every pool does, and the one that is this process itself."""

import os
import queue
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from testbed.base.errors import RunError
from testbed.campaign.tasks import BlasLimit, Outcome, Task
from testbed.campaign.workers.interpreters import start_interpreter
from testbed.schemes.matlab.session import end_session


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class WorkerBlock(NamedTuple):
    """The block that a worker has reached in its task, and its scheme's position."""

    task: Task
    scheme: int
    block: int


class Pool:
    """Each task that is submitted puts its outcome, or the error that ends the run, into `_arrivals`.

    That queue is all that the run's thread shares with others, and Ctrl-C cannot leave it locked.

    `working_on` is told which block of a run with plugins has been running longest, or an empty text for none. A plugin
    may never return, or end the process without a word.
    """

    queued = 2
    """How many tasks to keep out for each worker."""
    workers = 1
    """How many can take a task now."""

    def __init__(self, working_on: Callable[[str], None]) -> None:
        self._arrivals: queue.SimpleQueue[Outcome | BaseException] = queue.SimpleQueue()
        self._working_on = working_on
        self._running: list[str] = []
        """The blocks that ran at the last look, in the order in which they began."""

    def submit(self, task: Task) -> None:
        raise NotImplementedError

    def finished(self) -> Iterator[Outcome]:
        """The outcomes that have arrived, after a short wait for the first. An error comes after them."""
        self._tell_longest()
        try:
            arrivals = [self._arrivals.get(timeout=0.5)]
        except queue.Empty:
            return
        arrivals += [self._arrivals.get() for _ in range(self._arrivals.qsize())]
        yield from (one for one in arrivals if isinstance(one, Outcome))
        for error in (one for one in arrivals if isinstance(one, BaseException)):
            raise as_stop(error)

    def running(self) -> Iterable[WorkerBlock]:
        """The blocks that the workers are in."""
        return ()

    def _tell_longest(self) -> None:
        running = (one for one in self.running() if one.task.plugins)
        now = [f"a worker's {task.describe(scheme, block)}" for task, scheme, block in running]
        before = self._running
        self._running = [text for text in before if text in now] + [text for text in now if text not in before]
        if self._running[:1] != before[:1]:
            self._working_on("".join(self._running[:1]))

    def delay(self) -> str:
        """What the run is waiting for, if it is not the work itself."""
        return ""

    def close(self) -> None:
        """Stop all work, at once."""


def as_stop(error: BaseException) -> RunError:
    return error if isinstance(error, RunError) else RunError(f"the work stopped: {type(error).__name__}: {error}")


class ThisProcess(Pool):
    """Runs each task as it is submitted."""

    queued = 1

    def __init__(self, working_on: Callable[[str], None]) -> None:
        super().__init__(working_on)
        self._blas = BlasLimit()

    def submit(self, task: Task) -> None:
        try:
            if task.plugins:
                start_interpreter(task)
                outcome = task.run(self._blas, lambda scheme, block: self._working_on(task.describe(scheme, block)))
                self._working_on("")
            else:
                outcome = task.run(self._blas)
        except Exception as error:
            raise as_stop(error) from error
        self._arrivals.put(outcome)

    def close(self) -> None:
        self._blas.close()
        end_session()
