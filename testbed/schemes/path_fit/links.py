"""Merges the axes (U, F) into one axis of links, and picks samples of it. A link is one UE on one subband.

The axes are merged as an answer comes in, and split again as beams or estimates go out. The links share directions and
angular spectra, and differ in their gains. With one UE they are the subbands, so docstrings call them F.
"""

import numpy as np

from testbed.phy.linalg import outer
from testbed.phy.radio import Radio
from testbed.phy.types import Complex, Integer

_MIDDLE_SUBBANDS = 3
"""Plane waves are sought on this many. In blocks of 100 slots, two missed them more often, and four no less."""


def merge_links(values: Complex) -> Complex:
    """Reshape (U, F, ...) to (links, ...)."""
    return values.reshape(-1, *values.shape[2:])


def split_links(radio: Radio, values: Complex) -> Complex:
    """Reshape (links, ...) to (U, F, ...)."""
    return values.reshape(*radio.link_axes, *values.shape[1:])


def spread_subbands(count: int, most: int) -> Integer:
    """Pick at most `most` of `count` subbands, evenly spread over the band."""
    parts = np.array_split(np.arange(count), min(count, most))
    return np.array([part[len(part) // 2] for part in parts])


def middle_subbands(count: int) -> Integer:
    """Pick a few neighbours among `count` subbands, between which beam squint is small."""
    size = min(count, _MIDDLE_SUBBANDS)
    return np.arange(size) + (count - size) // 2


def stack_columns(matrices: Complex) -> Complex:
    """Join the columns of all links (F, N, T) into one matrix (N, F T)."""
    return np.hstack(list(matrices))


def cascade_of(h_ib: Complex, h_ui: Complex) -> Complex:
    """Form each link's cascade (F, L, N, M) from the hops (F, N, L) and (F, L, M)."""
    return outer(np.ascontiguousarray(h_ib.swapaxes(1, 2)), h_ui)
