"""The contract between a run and a metric."""

from abc import abstractmethod
from typing import ClassVar

from testbed.base.component import Component
from testbed.metrics.block import EmulatedBlock


class Metric(Component):
    """A number for each block, which becomes a column. Its fields are its options in a scenario."""

    selector_key = "name"
    unit: ClassVar[str] = ""
    higher_is_better: ClassVar[bool | None] = True
    """None if it is no contest."""
    logarithmic: ClassVar[bool] = False
    """Whether figures give it a logarithmic axis."""
    is_event: ClassVar[bool] = False
    """Whether it is 0 or 1, so that its mean is a probability and gets Wilson's interval."""
    pooled: ClassVar[bool] = False
    """Whether it is in dB over the block's `cascade_energy`, and its mean is to be taken as for `nmse_pooled`."""

    @abstractmethod
    def measure(self, block: EmulatedBlock) -> float | None:
        """The block's value, or None if it has none."""
