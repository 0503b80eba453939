"""What stands for a scheme's blocks in a table or a figure: their mean or a percentile, of all or of the later ones."""

from numbers import Integral, Real
from typing import Any, NamedTuple, Self

from testbed.base.errors import InputError

_RAREST = 1e-6


class Statistic(NamedTuple):
    percentile: float | None = None
    """In per cent. None is the mean."""
    skip_blocks: int = 0
    """How many of each episode's first blocks are left out."""

    @classmethod
    def checked(cls, percentile: Any, skip_blocks: Any, episode_blocks: int, dashes: str = "") -> Self:
        """For a run whose longest episodes have these blocks. With `dashes`, a refusal names the command's flags."""
        is_number = isinstance(percentile, Real) and not isinstance(percentile, bool)
        if percentile is not None and not (is_number and _RAREST <= percentile <= 100 - _RAREST):
            raise InputError(f"{dashes}percentile: give a per cent above 0 and below 100, as 5, not {percentile!r:.80}")
        name = f"{dashes}skip-blocks" if dashes else "skip_blocks"
        if not isinstance(skip_blocks, Integral) or isinstance(skip_blocks, bool) or int(skip_blocks) < 0:
            raise InputError(f"{name}: give a whole number of blocks from 0, not {skip_blocks!r:.80}")
        if int(skip_blocks) >= episode_blocks:
            fix = f"skip at most {episode_blocks - 1}" if episode_blocks > 1 else "run with longer episodes"
            raise InputError(f"{name}: {skip_blocks} leaves no block, as episode_blocks is {episode_blocks}: {fix}")
        return cls(None if percentile is None else float(percentile), int(skip_blocks))

    @property
    def name(self) -> str:
        """As a title has it.

        >>> [Statistic(percentile).name for percentile in (None, 5, 2.5, 11, 22, 50)]
        ['mean', '5th percentile', '2.5th percentile', '11th percentile', '22nd percentile', 'median']
        """
        if self.percentile is None:
            return "mean"
        if self.percentile == 50:
            return "median"
        endings: dict[float, str] = {} if 10 < self.percentile < 14 else {1: "st", 2: "nd", 3: "rd"}
        return f"{self.percentile:g}{endings.get(self.percentile % 10, 'th')} percentile"

    @property
    def skipped(self) -> str:
        """The blocks that are left out, to follow a phrase; empty if there are none."""
        blocks = "block" if self.skip_blocks == 1 else f"{self.skip_blocks} blocks"
        return f", without each episode's first {blocks}" if self.skip_blocks else ""

    @property
    def tags(self) -> list[str]:
        """What tells its files and LaTeX labels from those of the plain mean.

        >>> Statistic(5, 1).tags
        ['p5', 'skip1']
        """
        percentile = [] if self.percentile is None else [f"p{self.percentile:g}"]
        return percentile + [f"skip{self.skip_blocks}"] * bool(self.skip_blocks)
