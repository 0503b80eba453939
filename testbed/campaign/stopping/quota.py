"""The episodes that the schemes of one sweep point have to run."""

from collections.abc import Sequence

from testbed.campaign.plan import RunPlan
from testbed.campaign.store.database import Store


class Quota:
    """Asks each `running` scheme for the first `due` episodes of `order`. Without `precision`, that is all of them."""

    def __init__(self, plan: RunPlan, point: int, store: Store) -> None:
        self.point = point
        self.length = plan.episode_blocks[point]
        """The blocks of an episode."""
        self.order: Sequence[int] = range(plan.blocks // self.length)
        self.due = len(self.order)
        self.judged = 0
        """The episodes that the stopping rule has seen."""
        self.running = plan.running_at(point)
        """It is empty once the quota is met."""
        self.rows_expected = plan.blocks * len(self.running)
        self.rows_done = store.count(point)
        self._end_if_met()

    def count(self, scheme: int, episode: int) -> None:
        """Count an episode whose rows or failure have just been stored."""
        self.rows_done += self.length
        self._end_if_met()

    def _end_if_met(self) -> None:
        if self.rows_done == self.rows_expected:
            self.running = []
