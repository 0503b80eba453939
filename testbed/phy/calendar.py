"""Which slots each direction may use: any of them, or those of a fixed pattern."""

from collections.abc import Iterator
from typing import Protocol

from testbed.phy.tdd import Direction, TddPattern, Use


class Calendar(Protocol):
    """What whoever plans or spends slots needs to know of the frame."""

    def share(self, direction: Direction) -> float:
        """The fraction of all slots that this direction may use."""

    def count(self, direction: Direction, start: int, stop: int) -> int:
        """How many slots from `start` up to `stop` it may use."""

    def nth(self, direction: Direction, start: int, number: int = 0) -> int:
        """The slot that it may use with `number` others before it, from `start` on."""

    def earliest(self, direction: Direction, forecast: float) -> float:
        """When a transmission starts that is forecast to be ready at this time, which need not be a whole slot."""

    def windows(self, start: int, stop: int) -> Iterator[tuple[Use, range]]:
        """The runs of slots from `start` up to `stop` whose use is fixed in advance."""

    @property
    def windows_per_slot(self) -> float:
        """How often the use changes."""


class FreeCalendar:
    """Any slot can go either way."""

    windows_per_slot = 0.0

    def share(self, direction: Direction) -> float:
        return 1.0

    def count(self, direction: Direction, start: int, stop: int) -> int:
        return max(stop - start, 0)

    def nth(self, direction: Direction, start: int, number: int = 0) -> int:
        return start + number

    def earliest(self, direction: Direction, forecast: float) -> float:
        return forecast

    def windows(self, start: int, stop: int) -> Iterator[tuple[Use, range]]:
        return iter(())


class FixedCalendar:
    """Each slot goes the way that a TDD pattern gives it."""

    def __init__(self, pattern: TddPattern) -> None:
        self._pattern = pattern

    def share(self, direction: Direction) -> float:
        return self._pattern.share(direction)

    def count(self, direction: Direction, start: int, stop: int) -> int:
        return self._pattern.count(direction, start, stop)

    def nth(self, direction: Direction, start: int, number: int = 0) -> int:
        return self._pattern.nth(direction, start, number)

    def earliest(self, direction: Direction, forecast: float) -> float:
        return self.nth(direction, round(forecast))

    def windows(self, start: int, stop: int) -> Iterator[tuple[Use, range]]:
        return self._pattern.windows(start, stop)

    @property
    def windows_per_slot(self) -> float:
        period = self._pattern.period
        return len(list(self.windows(0, period))) / period
