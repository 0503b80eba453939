"""SimPy with time in whole slots, an explicit order within a slot, and inboxes that lose nothing."""

from collections import deque
from collections.abc import Generator
from enum import IntEnum
from heapq import heappush
from operator import attrgetter
from typing import Any, Self, TypeVar, cast

import simpy
from simpy.core import StopSimulation

T = TypeVar("T")
Steps = Generator[simpy.Event, Any, T]


class Order(IntEnum):
    """What happens first at the boundary between two slots. SimPy's own events come at 0 and 1."""

    PAUSE = -5
    """Nothing comes between a pause and its end."""
    LAND = -4
    """A transmission that ended in the slot before arrives, so it met that slot's surface and faults."""
    TURN = -3
    """Where two blocks meet, the data of the one is scored and the channel of the next takes over."""
    SCRIPT = -2
    """Scripted faults begin and end."""
    ACT = 1
    """The nodes act: they read messages, switch the surface and start to transmit."""
    CLOSE = 2
    """The block ends."""
    RETRAIN = 3
    """A BS that was sending data begins the next block."""


_ACT = int(Order.ACT)


class _Signal(simpy.Event):
    """An event that succeeds with a value at a chosen moment of a chosen slot.

    `Event.succeed` takes no priority or delay. This sets the outcome and queues itself, as `schedule` would.
    """

    _ok = True

    def __init__(self, env: simpy.Environment) -> None:
        self.env = env
        self.callbacks = []

    def fire(self, delay: int, order: int, value: Any) -> Self:
        self._value = value
        env = self.env
        heappush(env._queue, (env._now + delay, order, next(env._eid), self))  # type: ignore[misc]
        return self


class Kernel:
    """The clock and the processes of one episode."""

    def __init__(self) -> None:
        self.env = simpy.Environment()
        self.inboxes: list[Inbox] = []
        self._processes: dict[simpy.Process, Steps[Any]] = {}

    now: int = property(attrgetter("env._now"))  # type: ignore[assignment]
    """The slot. Every node reads it all the time, and SimPy's own `now` would add a call to each."""

    def start(self, steps: Steps[Any]) -> simpy.Process:
        process = simpy.Process(self.env, steps)
        self._processes[process] = steps
        return process

    def at(self, slot: int, order: Order = Order.ACT, value: Any = None) -> simpy.Event:
        """The event of reaching a slot's start. One NumPy or float slot would change the clock's type for good."""
        now = self.now
        if type(slot) is not int or slot < now:
            raise ValueError(f"cannot wait for slot {slot!r} in slot {now}")
        return _Signal(self.env).fire(slot - now, order, value)

    def run(self, end: int, order: Order = Order.CLOSE) -> Any:
        """Run until this moment at the start of slot `end`. If a pause comes first, it returns that one's value."""
        self.at(end, order).callbacks.append(StopSimulation.callback)
        return self.run_on()

    def run_on(self) -> Any:
        """Go on with `run` after a pause."""
        return self.env.run()

    def complete(self, steps: Steps[T]) -> T:
        """Run until a new process has ended, and return its value."""
        return cast(T, self.env.run(self.env.process(steps)))

    def pause(self, value: Any) -> simpy.Event:
        """Stop the clock, and let `run` return this value. The event is the first to happen when it is run on."""
        self.at(self.now, Order.PAUSE, value).callbacks.append(StopSimulation.callback)
        return self.at(self.now, Order.PAUSE)

    def forget_finished(self) -> None:
        self._processes = {process: steps for process, steps in self._processes.items() if process.is_alive}

    def waiting(self) -> list[str]:
        """Those who wait for a message."""
        return [inbox.owner for inbox in self.inboxes if inbox.awaited]

    def close(self) -> None:
        """Suspended processes sit in reference cycles; their arrays should not wait for the garbage collector."""
        for steps in self._processes.values():
            steps.close()


class Inbox:
    """Messages for one reader, in order.

    A simpy.Store costs several times more for each message, and an abandoned `get` swallows the next one.
    """

    def __init__(self, kernel: Kernel, owner: str) -> None:
        self.owner = owner
        self._kernel = kernel
        self._env = kernel.env
        self._messages: deque[Any] = deque()
        self._reader: _Signal | None = None
        kernel.inboxes.append(self)

    @property
    def awaited(self) -> bool:
        return self._reader is not None

    def put(self, message: Any) -> None:
        reader = self._reader
        if reader is None:
            self._messages.append(message)
        else:
            self._reader = None
            reader.fire(0, _ACT, message)

    def get(self, deadline: int | None = None) -> simpy.Event:
        """An event whose value is the next message, or None if the slot `deadline` starts first."""
        event = _Signal(self._env)
        if self._messages:
            return event.fire(0, _ACT, self._messages.popleft())
        self._reader = event
        if deadline is not None:
            self._kernel.at(deadline, value=event).callbacks.append(self._expire)
        return event

    def _expire(self, tick: simpy.Event) -> None:
        if self._reader is tick.value:
            self.put(None)
