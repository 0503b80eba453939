"""All that the BS can do to the world, and learn of it."""

from collections.abc import Generator, Sequence
from typing import Any, Protocol, TypeVar

from testbed.session.soundings import Beamforming, Samples, Sounding

T = TypeVar("T")
Waits = Generator[Any, Any, T]
"""Something that takes time. The BS passes on what it yields, which in the emulator are SimPy's events."""


class FrontEnd(Protocol):
    """The radio and the link to the surface's controller. It changes nothing that it is given."""

    @property
    def slot(self) -> int:
        """The present slot of the episode."""

    def begin_training(self, keeps_pattern: bool) -> None:
        """The soundings from now on belong together. With `keeps_pattern` they only renew the precoders."""

    def sound(self, soundings: Sequence[Sounding]) -> Waits[list[Samples]]:
        """Put each pattern on the surface, send its pilots, and return what was heard of each sounding."""

    def compute(self, slots: int) -> Waits[None]:
        """Let so many slots pass while the BS computes."""

    def serve(self, beamforming: Beamforming) -> Waits[None]:
        """Put the data pattern on the surface, and send data to the end of the block in which it starts."""
