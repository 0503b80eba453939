"""Tasks whose outcomes are wanted in the order in which they were given."""

from collections.abc import Iterator

from testbed.campaign.tasks import Outcome, Task
from testbed.campaign.workers.pools import Pool


def in_order(pool: Pool, tasks: Iterator[Task]) -> Iterator[Outcome]:
    """The tasks are numbered from 0. Each is taken only when there is room for it, so few outcomes are held at once."""
    arrived: dict[int, Outcome] = {}
    submitted = given = 0
    while True:
        while submitted - given < pool.workers * pool.queued and (task := next(tasks, None)):
            pool.submit(task)
            submitted += 1
        if given == submitted:
            return
        arrived |= {outcome.point: outcome for outcome in pool.finished()}
        while given in arrived:
            yield arrived.pop(given)
            given += 1
