"""The BS's account of its own computing."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

from testbed.base.cpu import cpu_seconds

_SLOT_DIGITS = 6
"""Rounding in the clock's differences must not take a slot off a whole number."""


@dataclass(eq=False)
class Effort:
    """One block's, in CPU time. `training_ms` is all that the training took which ended in it."""

    estimate_ms: float | None = None
    design_ms: float | None = None
    training_ms: float | None = None
    copies_disagreed: bool = False


class ComputingAccount:
    """Measures CPU time, and turns it into slots at `slots_per_second`, which is 0 where computing is free."""

    def __init__(self, slots_per_second: float) -> None:
        self.effort = Effort()
        self.spent_ms = 0.0
        """In the episode so far."""
        self._slots_per_second = slots_per_second
        self._owed_slots = 0.0
        self._began: float | None = None

    @contextmanager
    def timing(self, column: Literal["estimate_ms", "design_ms"]) -> Iterator[None]:
        """Count what is done inside."""
        # The collector would go through all the emulator's objects, at the BS's expense.
        pauses_collector = self._slots_per_second and gc.isenabled()
        if pauses_collector:
            gc.disable()
        began = self._began = cpu_seconds()
        try:
            yield
        finally:
            seconds = max(cpu_seconds() - began, 0)
            self._began = None
            if pauses_collector:
                gc.enable()
            setattr(self.effort, column, (getattr(self.effort, column) or 0) + 1e3 * seconds)
            self.spent_ms += 1e3 * seconds
            self._owed_slots += seconds * self._slots_per_second

    def owed_slots(self) -> float:
        """The slots that are owed, with the step that is being counted. Where computing is free, it reads no clock."""
        seconds = max(cpu_seconds() - self._began, 0) if self._slots_per_second and self._began is not None else 0
        return round(self._owed_slots + seconds * self._slots_per_second, _SLOT_DIGITS)

    def take_slots(self) -> int:
        """The whole slots that are owed. The rest is carried over, so many short steps cost what one long one does."""
        whole, self._owed_slots = divmod(round(self._owed_slots, _SLOT_DIGITS), 1)
        return int(whole)

    def take_effort(self) -> Effort:
        """The effort since this was last called."""
        effort, self.effort = self.effort, Effort()
        return effort
