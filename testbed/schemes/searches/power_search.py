"""What the schemes that search on received power share."""

from collections.abc import Generator
from typing import Any, ClassVar

import numpy as np

from testbed.phy.radio import Radio
from testbed.phy.types import Complex, Real
from testbed.schemes.base import Scheme
from testbed.schemes.helpers.final_sounding import sounding_bytes
from testbed.schemes.link import Link
from testbed.schemes.requests import Pilots


def received_powers(
    link: Link, patterns: Complex, fixed: bool = False, antennas: int = 1
) -> Generator[Pilots, Any, Real]:
    """|y|^2 over the BS's antennas and all links, under each pattern in (Q, L), of a pilot from each of `antennas`.

    The UE sends from single antennas, since a narrower beam that is fixed in advance may miss the surface.
    """
    heard = yield Pilots(patterns, uplink=np.eye(link.ue.size, antennas, dtype=complex), fixed=fixed)
    return (abs(heard.uplink) ** 2).sum(axis=(0, 1, 3, 4))


class PatternChooser(Scheme):
    """A scheme that chooses the data pattern itself, and estimates only the channel under it."""

    joint = True
    side_information: ClassVar[tuple[str, ...]] = ("noise_power",)

    def designed_elements(self, rows: int, columns: int) -> int:
        return 0

    def memory_bytes(self, radio: Radio) -> int:
        return sounding_bytes(radio, self.pattern_count(radio), 1)
