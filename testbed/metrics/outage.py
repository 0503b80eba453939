"""Outage."""

from pydantic import Field

from testbed.metrics.base import Metric
from testbed.metrics.block import EmulatedBlock


class Outage(Metric):
    """1 in a block whose effective rate is under a threshold, so that its mean is the outage probability.

    >>> import testbed
    >>> testbed.emulate({"metrics": [{"name": "outage", "below": 100}]}, "static").row["outage"]
    1.0
    """

    name = "outage"
    display_name = "Outage probability"
    higher_is_better = False
    is_event = True

    below: float = Field(1, ge=0)
    """The threshold, in bit/s/Hz."""

    def measure(self, block: EmulatedBlock) -> float:
        return float(block.row["effective_rate"] < self.below)
