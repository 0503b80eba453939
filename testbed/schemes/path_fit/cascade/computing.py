"""Forecasts the slots that the search's computing takes. With no `compute_speedup`, all of them are 0."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

from testbed.phy.types import Integer, Real
from testbed.schemes.link import Link

Step = Literal["posterior", "waves", "design"]

_FIRST_GUESSES: dict[Step, float] = {"posterior": 0, "waves": 3, "design": 1}
"""Until a step has run, it is taken to last so many times the posterior's fit, as in the cells of `arena_cell`."""


class ComputingForecast:
    """Expects each of the costly steps to be charged what it was the last time."""

    def __init__(self) -> None:
        self._slots: dict[Step, float] = {}

    @contextmanager
    def timing(self, link: Link, step: Step) -> Iterator[None]:
        """Record the slots of what is done inside, which must make no request."""
        before = link.owed_slots()
        yield
        self._slots[step] = link.owed_slots() - before

    def slots(self, step: Step) -> float:
        """Predict the slots of a step."""
        return self._slots.get(step, _FIRST_GUESSES[step] * self._slots.get("posterior", 0))

    def round_slots(self, sizes: Integer, rows: int, fits_waves: bool) -> Real:
        """Predict the slots of the fits and the design after so many further probes, in a history of so many rows.

        Much of a fit's time is fixed, so up to a hundred rows it grows about as their root.
        """
        fits = self.slots("posterior") * (1 + sizes / rows) ** 0.5 + fits_waves * self.slots("waves")
        return (sizes > 0) * fits + self.slots("design")
