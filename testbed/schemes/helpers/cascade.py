"""The first step of most schemes: sound the direct link with the surface off, then take it out of the rest."""

from collections.abc import Generator
from typing import Any

import numpy as np

from testbed.phy.types import Complex
from testbed.schemes.link import Link
from testbed.schemes.requests import Periods


def sound_cascade(link: Link, patterns: Complex) -> Generator[Periods, Any, tuple[Complex, Complex]]:
    """The direct link (U, F, N, M), and the reflected part of the channel under each pattern (U, F, Q, N, M)."""
    seen = yield Periods(np.vstack([link.off, patterns]))
    return seen[:, :, 0], seen[:, :, 1:] - seen[:, :, :1]
