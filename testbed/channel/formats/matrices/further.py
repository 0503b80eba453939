"""A variable's further axes, such as users, subcarriers or paths, and what the keys do with each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

USUAL_NAMES = ("user", "subcarrier", "time", "other")
"""What advice calls further axes that have no names yet."""
_SEPARATE_CHANNELS = ("user", "subcarrier")


@dataclass(frozen=True)
class FurtherAxes:
    """The axes of which one index is picked, and those that are summed. Either leaves an axis of length 1.

    >>> further, axes = FurtherAxes(picked=(("user", 1),), summed=("path",)), ("user", "path")
    >>> further.reduce(np.array([[1, 2], [3, 4]])[further.part(axes)], axes).real
    array([[7.]])
    """

    picked: tuple[tuple[str, int], ...] = ()
    summed: tuple[str, ...] = ()

    def key_of_each(self) -> dict[str, str]:
        """The key that deals with each axis."""
        picks = {name: f"channel.pick.{name}" for name, _ in self.picked}
        return picks | dict.fromkeys(self.summed, "channel.sum")

    def part(self, axes: Sequence[str]) -> tuple[slice, ...]:
        """The part that is used of a variable with these axes."""
        spans = {name: slice(index, index + 1) for name, index in self.picked}
        return tuple(spans.get(name, slice(0, None)) for name in axes)

    def reduce(self, part: NDArray[Any], axes: Sequence[str]) -> NDArray[Any]:
        """That part with its sums taken, in double precision."""
        places = tuple(place for place, name in enumerate(axes) if name in self.summed)
        if not places:
            return part
        return part.sum(axis=places, keepdims=True, dtype=np.complex128)

    def advice(self, name: str, size: int) -> str | None:
        """What the keys must still say of an axis of this length. None if they say enough."""
        index = dict(self.picked).get(name)
        if index is not None:
            return None if index < size else f"set channel.pick.{name} to one from 0 to {size - 1}"
        if size == 1 or name in self.summed:
            return None
        pick = f"set channel.pick.{name}: 0, or any up to {size - 1}"
        if name in _SEPARATE_CHANNELS:
            return pick
        summed = ", ".join((*self.summed, name))
        return (
            f"if they add up to the channel, as paths or taps do, set channel.sum: [{summed}]; if each is a channel "
            f"of its own, as a user's or a subcarrier's is, {pick}"
        )
