"""The one leading axis of this package's arrays, which counts the links.

The emulator's axes (U, F) are merged as an answer comes in, and split again as beams or estimates go out. The links
share directions and spectra, and differ in their gains. With one UE they are the subbands, so docstrings call them F.
"""

import numpy as np

from testbed.phy.radio import Radio
from testbed.phy.types import Complex


def merged(values: Complex) -> Complex:
    """(U, F, ...) as (links, ...)."""
    return values.reshape(-1, *values.shape[2:])


def split(radio: Radio, values: Complex) -> Complex:
    """(links, ...) as (U, F, ...)."""
    return values.reshape(*radio.link_axes, *values.shape[1:])


def side_by_side(matrices: Complex) -> Complex:
    """The columns of all links (F, N, T) as one matrix (N, F T)."""
    return np.hstack(list(matrices))
