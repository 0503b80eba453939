"""What a tuning has found."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from testbed.campaign.statistics import Interval
from testbed.scenario.scenario import Scenario


class TunedEntry(NamedTuple):
    """One scheme in one case, on fresh channels. Rates are effective ones in bit/s/Hz."""

    case: str | None
    label: str
    changes: dict[str, Any]
    """The keys of its entry that tuning has changed."""
    before: Interval
    after: Interval
    gain: Interval
    """Paired."""
    given: tuple[str, ...]
    """Its side information."""
    tried: int
    """The entries that its search has run."""
    rounds: int
    """Those that its search has finished, of 3."""
    error: str | None
    """Of an episode in which it failed."""


@dataclass(frozen=True)
class Tuning:
    """The tuned scenario, and each scheme's entry in each case."""

    scenario: Scenario
    entries: list[TunedEntry]

    @property
    def failures(self) -> list[str]:
        """A line for each scheme that failed with every entry that was tried, or on a fresh channel."""
        failed = (one for one in self.entries if one.error)
        return [f"{one.label} failed{f' in the case {one.case}' if one.case else ''}: {one.error}" for one in failed]
