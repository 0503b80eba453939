"""The stored rows that count.

Under `precision` a store can hold more: what idle workers ran ahead, what another sweep point needed, and what an
earlier run asked for. Those rows wait there for a resume, and no result shows them.
"""

import itertools
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from testbed.campaign.plan import RunPlan
from testbed.campaign.rows import Failure, Row
from testbed.campaign.stopping.race import Race, blocks_in, episode_order
from testbed.campaign.stopping.rule import Stop
from testbed.campaign.store.database import Store
from testbed.phy.types import Real


class CountedRows:
    """Reads as the store does, for a run with `precision`."""

    def __init__(self, store: Store, plan: RunPlan) -> None:
        self._store = store
        self._plan = plan
        self._blocks: dict[tuple[int, int], np.ndarray] = {}

    @cached_property
    def stops(self) -> list[list[Stop]]:
        """For each point and scheme. A run that ended has recorded them, so another release's rule cannot move them."""
        if self._plan.stops:
            return [[Stop(*stop) for stop in stops] for stops in self._plan.stops]
        return [Race(self._plan, point, self._store).stops for point in range(len(self._plan.points))]

    def is_complete(self) -> bool:
        """Whether every scheme has stopped, and none of the episodes that count has failed."""
        return all(stop.reason not in (None, "failed") for stops in self.stops for stop in stops)

    def rows(self, columns: Iterable[str]) -> Iterator[Row]:
        return (row for row in self._store.rows(columns) if self._counts(row["point"], row["scheme"], row["block"]))

    def failures(self) -> Iterator[Failure]:
        return (one for one in self._store.failures() if self._counts(one.point, one.scheme, one.block))

    def column(self, metric: str, point: int, scheme: int, blocks: int) -> Real:
        stored = self._store.column(metric, point, scheme, self._stored_blocks)
        counted = self._counted_blocks(point, scheme)
        counted = counted[counted < len(stored)]
        values = np.full(blocks, np.nan)
        values[counted] = stored[counted]
        return values

    def blocks_begun(self) -> int:
        """It leaves out the other rows, so that they cannot change even the rounding of a sum."""
        pairs = itertools.product(range(len(self._plan.points)), range(len(self._plan.labels)))
        return max(int(self._counted_blocks(point, scheme).max(initial=-1)) + 1 for point, scheme in pairs)

    @cached_property
    def _stored_blocks(self) -> int:
        return self._store.blocks_begun()

    def _counts(self, point: int, scheme: int, block: int) -> bool:
        counted = self._counted_blocks(point, scheme)
        place = counted.searchsorted(block)
        return bool(place < len(counted) and counted[place] == block)

    def _counted_blocks(self, point: int, scheme: int) -> np.ndarray:
        """In rising order."""
        length, episodes = self._plan.episode_blocks[point], self.stops[point][scheme].episodes
        if (length, episodes) not in self._blocks:
            self._blocks[length, episodes] = blocks_in(episode_order(self._plan, point)[:episodes], length)
        return self._blocks[length, episodes]
