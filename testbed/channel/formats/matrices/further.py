"""A variable's further axes, such as users, subcarriers or paths, and what the keys do with each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from testbed.base import limits
from testbed.files.parts import Part
from testbed.phy.band import Ofdm

USER, SUBCARRIER = "user", "subcarrier"
USUAL_NAMES = (USER, SUBCARRIER, "time", "other")
"""What advice calls further axes that have no names yet."""
KEPT_AXES = (USER, SUBCARRIER)
"""The further axes that a stack keeps, after that of its realisations. One that is not in use has the length 1."""
IF_TAPS = (
    "if they are the taps of an impulse response, save fftshift(fft(taps, n, axis), axis) in their place, with "
    "n = ofdm.subcarriers"
)
"""NumPy and MATLAB both take these arguments."""


@dataclass(frozen=True)
class FurtherAxes:
    """The axes of which one index is picked, and those that are summed. Either leaves an axis of length 1.

    On a band, an axis of K subcarriers that is neither covers the band in K equal parts. Each of the F subbands takes
    the one that holds its centre, which is number floor((f + 1/2) K / F). An axis of users that is neither gives the
    UEs.

    >>> further, axes = FurtherAxes(picked=(("user", 1),), subbands=3), ("user", "subcarrier")
    >>> further.part(axes, (2, 12))
    {0: [1], 1: [2, 6, 10]}
    """

    picked: tuple[tuple[str, int], ...] = ()
    summed: tuple[str, ...] = ()
    subbands: int | None = None
    """None with no band."""
    ue_count: int = 1

    @property
    def parts_that_add(self) -> str:
        """What advice may tell people to sum. The sum of taps is the channel at the carrier alone."""
        return "paths" if self.subbands else "paths or taps"

    @property
    def taps_on_band(self) -> str:
        """The advice on taps that then follows."""
        return f"; {IF_TAPS}" if self.subbands else ""

    def key_of_each(self) -> dict[str, str]:
        """The key that deals with each axis."""
        picks = {name: f"channel.pick.{name}" for name, _ in self.picked}
        return picks | dict.fromkeys(self.summed, "channel.sum")

    def is_band(self, name: str, size: int) -> bool:
        """Whether an axis of this name and length gives the subbands."""
        return bool(self.subbands) and name == SUBCARRIER and size > 1 and name not in self.key_of_each()

    def part(self, axes: Sequence[str], shape: Sequence[int]) -> Part:
        """The part that is used of a variable with these axes."""
        picked = dict(self.picked)
        part = {}
        for place, (name, size) in enumerate(zip(axes, shape, strict=True)):
            if name in picked:
                part[place] = [picked[name]]
            elif self.subbands and self.is_band(name, size) and size > self.subbands:
                part[place] = [(2 * subband + 1) * size // (2 * self.subbands) for subband in range(self.subbands)]
        return part

    def reduce(self, part: NDArray[Any], axes: Sequence[str]) -> NDArray[Any]:
        """That part with its sums taken, in double precision."""
        places = tuple(place for place, name in enumerate(axes) if name in self.summed)
        if not places:
            return part
        return part.sum(axis=places, keepdims=True, dtype=np.complex128)

    def band_settings(self, subcarriers: int) -> list[str]:
        """What must still be set before so many subcarriers can be the band."""
        if self.subbands and self.subbands <= subcarriers:
            return []
        return [f"ofdm.subbands: {min(subcarriers, self.subbands or Ofdm().subbands)}"]

    def folded_advice(self, subcarriers: int) -> str:
        """What to do if the subbands that are taken from so many subcarriers have little in common."""
        fix = f"raise ofdm.subbands, up to {subcarriers}"
        if self.subbands == subcarriers:
            fix = "all are in use, so save them closer together"
        return f"the file's {subcarriers} entries are read as subcarriers; {IF_TAPS}; if they are subcarriers, {fix}"

    def serving(self, users: int) -> str:
        """The settings that deal with an axis of so many users."""
        one = f"channel.pick.{USER}: 0"
        if self.ue_count > 1:
            one += " with ue.count: 1"
        if users > limits.UES:
            return f"{one} to serve one, as at most {limits.UES} are served at once"
        if users == self.ue_count:
            return f"ue.count: {users}, as it is"
        return f"either ue.count: {users} to serve them all, or {one} to serve one"

    def advice(self, name: str, size: int) -> str | None:
        """What the keys must still say of an axis of this length. None if they say enough."""
        index = dict(self.picked).get(name)
        if index is not None:
            return None if index < size else f"set channel.pick.{name} to one from 0 to {size - 1}"
        if name == USER and name not in self.summed:
            return self._user_advice(size)
        if size == 1 or name in self.summed:
            return None
        pick = f"set channel.pick.{name}: 0, or any up to {size - 1}"
        if name == SUBCARRIER:
            return self._subcarrier_advice(size, pick)
        summed = ", ".join((*self.summed, name))
        return (
            f"if they add up to the channel, as {self.parts_that_add} do, set channel.sum: [{summed}]; if each is a "
            f"channel of its own, as a user's or a subcarrier's is, {pick}; if they span a band, name the axis "
            f"{SUBCARRIER}{self.taps_on_band}"
        )

    def _user_advice(self, size: int) -> str | None:
        if size == self.ue_count:
            return None
        if size == 1:
            return f"that is one user, but ue.count is {self.ue_count}: set ue.count: 1"
        return f"ue.count is {self.ue_count}, so set {self.serving(size)}"

    def _subcarrier_advice(self, size: int, pick: str) -> str | None:
        settings = self.band_settings(size)
        if not settings:
            return None
        if self.subbands:
            cause = f"that is too few for {self.subbands} subbands, and none is interpolated"
            return f"{cause}: set {settings[0]} or fewer; {IF_TAPS}"
        return (
            f"if you want one of them alone, {pick}; if they span a band, set {settings[0]}, with the file's "
            "bandwidth as ofdm.subcarriers times ofdm.spacing_khz"
        )
