"""Which slots each kind of traffic may use: any of them, or those of a fixed pattern."""

import math
from collections.abc import Iterator
from typing import Literal, Protocol

from pydantic import Field

from testbed.base.settings import Settings
from testbed.phy.slots.tdd import Direction, TddPattern, Use

Traffic = Direction | Literal["sounding"]
"""Uplink pilots are `sounding`. All else goes by its direction."""

DIRECTION: dict[Traffic, Direction] = {"downlink": "downlink", "uplink": "uplink", "sounding": "uplink"}
PILOT_TRAFFIC: dict[Direction, Traffic] = {"downlink": "downlink", "uplink": "sounding"}

_NEVER = 1 << 62
_MOST_PERIODS_COUNTED = 1000


class SoundingPeriod(Settings):
    """When the UE may send pilots, as with NR's sounding reference signal (SRS)."""

    period_slots: int = Field(140, ge=1, le=10**9)
    """The length of a period. The first starts with the episode."""
    slots: int = Field(4, ge=1, le=10**9)
    """Uplink pilots may use only so many uplink slots of each period: the first ones."""


class Calendar(Protocol):
    """What whoever plans or spends slots needs to know of the frame. Slots count from the start of the episode."""

    def share(self, traffic: Traffic) -> float:
        """The fraction of all slots that this traffic may use."""

    def count(self, direction: Direction, start: int, stop: int) -> int:
        """How many slots from `start` up to `stop` a direction may use."""

    def nth(self, traffic: Traffic, start: int, number: int = 0) -> int:
        """The slot that it may use with `number` others before it, from `start` on."""

    def earliest(self, traffic: Traffic, forecast: float) -> float:
        """When a transmission starts that is forecast to be ready at this time, which need not be a whole slot."""

    def runs(self, traffic: Traffic, start: int) -> Iterator[range]:
        """Each unbroken run of the slots that it may use, from `start` on and without end."""

    def windows(self, start: int, stop: int) -> Iterator[tuple[Use, range]]:
        """The runs of slots from `start` up to `stop` whose direction is fixed in advance."""

    @property
    def windows_per_slot(self) -> float:
        """How often such a run, or one of sounding slots, begins."""


class FreeCalendar:
    """Any slot can carry anything."""

    windows_per_slot = 0.0

    def share(self, traffic: Traffic) -> float:
        return 1.0

    def count(self, direction: Direction, start: int, stop: int) -> int:
        return max(stop - start, 0)

    def nth(self, traffic: Traffic, start: int, number: int = 0) -> int:
        return start + number

    def earliest(self, traffic: Traffic, forecast: float) -> float:
        return forecast

    def runs(self, traffic: Traffic, start: int) -> Iterator[range]:
        yield range(start, _NEVER)

    def windows(self, start: int, stop: int) -> Iterator[tuple[Use, range]]:
        return iter(())


class FixedCalendar:
    """Each slot goes the way that a TDD pattern gives it, and a sounding period may limit the uplink pilots."""

    def __init__(self, pattern: TddPattern, sounding: SoundingPeriod | None) -> None:
        self._pattern = pattern
        self._sounding = sounding

    def share(self, traffic: Traffic) -> float:
        if traffic != "sounding" or self._sounding is None:
            return self._pattern.share(DIRECTION[traffic])
        length, most = self._sounding.period_slots, self._sounding.slots
        periods = min(math.lcm(length, self._pattern.period) // length, _MOST_PERIODS_COUNTED)
        uplink = [self.count("uplink", number * length, (number + 1) * length) for number in range(periods)]
        # Short periods may all fall before the first uplink slot.
        usable = sum(min(count, most) for count in uplink) or self._pattern.share("uplink")
        return usable / (periods * length)

    def count(self, direction: Direction, start: int, stop: int) -> int:
        return self._pattern.count(direction, start, stop)

    def nth(self, traffic: Traffic, start: int, number: int = 0) -> int:
        if traffic != "sounding" or self._sounding is None:
            return self._pattern.nth(DIRECTION[traffic], start, number)
        runs = self.runs(traffic, start)
        run = next(runs)
        while number >= len(run):
            number, run = number - len(run), next(runs)
        return run[number]

    def earliest(self, traffic: Traffic, forecast: float) -> float:
        return self.nth(traffic, round(forecast))

    def runs(self, traffic: Traffic, start: int) -> Iterator[range]:
        sounding = self._sounding if traffic == "sounding" else None
        while True:
            start = self._pattern.nth(DIRECTION[traffic], start)
            _, run = next(self.windows(start, start + self._pattern.period))
            if sounding is None:
                yield run
                start = run.stop
                continue
            period_start = start - start % sounding.period_slots
            period_stop = period_start + sounding.period_slots
            left = sounding.slots - self.count("uplink", period_start, start)
            if left > 0:
                yield run[: min(left, period_stop - start)]
            start = min(run.stop, period_stop) if left > len(run) else period_stop

    def windows(self, start: int, stop: int) -> Iterator[tuple[Use, range]]:
        return self._pattern.windows(start, stop)

    @property
    def windows_per_slot(self) -> float:
        period = self._pattern.period
        changes = len(list(self.windows(0, period))) / period
        return changes + (changes + 1 / self._sounding.period_slots if self._sounding else 0)
