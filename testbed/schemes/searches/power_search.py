"""What the schemes that search on received power share."""

from collections.abc import Generator
from typing import Any, ClassVar

import numpy as np

from testbed.phy.radio import Radio
from testbed.phy.types import Complex, Real
from testbed.schemes.base import Scheme
from testbed.schemes.helpers.final_sounding import sounding_bytes
from testbed.schemes.link import Link
from testbed.schemes.requests import Powers


def received_powers(
    link: Link, patterns: Complex, fixed: bool = False, antennas: int = 1
) -> Generator[Powers, Any, Real]:
    """The power in mW of all UEs together, under each pattern in (Q, L), of a pilot from each of `antennas`.

    The UE sends from single antennas, since a narrower beam that is fixed in advance may miss the surface.
    """
    reports = yield Powers(patterns, np.eye(link.ue.size, antennas, dtype=complex), fixed)
    return (10 ** (reports / 10)).sum(axis=0)


class PatternChooser(Scheme):
    """A scheme that chooses the data pattern itself, and estimates only the channel under it."""

    joint = True
    side_information: ClassVar[tuple[str, ...]] = ("noise_power",)

    def designed_elements(self, rows: int, columns: int) -> int:
        return 0

    def memory_bytes(self, radio: Radio) -> int:
        return sounding_bytes(radio, self.pattern_count(radio), radio.measurement.pilots)
