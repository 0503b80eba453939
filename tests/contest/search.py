"""Choosing each rival's entry: successive halving of first guesses, then a coordinate search, on paired episodes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from tests.contest.trials import Entry

Score = Callable[[Entry, int], float]
"""An entry's mean rate over so many first episodes, and minus infinity if it cannot run."""
Steps = Callable[[Entry], list[Entry]]

FINALISTS = 3
_STEPS = (9, 6, 3)
"""The steps that the best rival may try, the second and the third."""
_LEAST_GAIN = 1.002
"""A step must raise the rate by this factor, which keeps options that do next to nothing out of an entry."""


@dataclass(frozen=True)
class Search:
    """Every entry is seen on `glance` episodes, and one that is to lead on two or three times as many."""

    score: Score
    steps: Steps
    glance: int
    least_steps: int = 0
    """The steps that any rival may try, however far behind it is."""

    def ranking(self, starts: Sequence[Entry]) -> list[Entry]:
        """Each rival's entry, with the strongest first."""
        seen = self._ranked(starts, self.glance)
        half = -(-len(seen) // 2)
        rivals = _first_of_each(self._ranked(seen[:half], 2 * self.glance) + seen[half:])
        allowed = [*_STEPS, *[0] * len(rivals)]
        tuned = [self._climb(entry, max(most, self.least_steps)) for entry, most in zip(rivals, allowed, strict=False)]
        close = len(tuned) if self.least_steps else FINALISTS + 1
        tuned = self._ranked(tuned[:close], 2 * self.glance) + tuned[close:]
        return self._ranked(tuned[: FINALISTS + 1], 3 * self.glance) + tuned[FINALISTS + 1 :]

    def _climb(self, entry: Entry, most: int) -> Entry:
        """Takes each step that is ahead at a glance and stays ahead."""
        tried = [entry]
        while len(tried) <= most:
            step = next((step for step in self.steps(entry) if step not in tried), None)
            if step is None:
                break
            tried.append(step)
            counts = self.glance, 2 * self.glance
            if all(self.score(step, count) > _LEAST_GAIN * self.score(entry, count) for count in counts):
                entry = step
        return entry

    def _ranked(self, entries: Sequence[Entry], episodes: int) -> list[Entry]:
        able = [entry for entry in entries if self.score(entry, episodes) > -math.inf]
        return sorted(able, key=lambda entry: -self.score(entry, episodes))


def _first_of_each(entries: Sequence[Entry]) -> list[Entry]:
    first: dict[str, Entry] = {}
    for entry in entries:
        first.setdefault(entry["name"], entry)
    return list(first.values())
