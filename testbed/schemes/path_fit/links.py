"""The one leading axis of this package's arrays, which counts the links.

The emulator's axes (U, F) are merged as an answer comes in, and split again as beams or estimates go out. The links
share directions and spectra, and differ in their gains. With one UE they are the subbands, so docstrings call them F.
"""

import numpy as np

from testbed.phy.radio import Radio
from testbed.phy.types import Complex, Integer

_MIDDLE_SUBBANDS = 3
"""Plane waves are sought on this many. In blocks of 100 slots, two missed them more often, and four no less."""


def merged(values: Complex) -> Complex:
    """(U, F, ...) as (links, ...)."""
    return values.reshape(-1, *values.shape[2:])


def split(radio: Radio, values: Complex) -> Complex:
    """(links, ...) as (U, F, ...)."""
    return values.reshape(*radio.link_axes, *values.shape[1:])


def sampled_subbands(count: int, most: int) -> Integer:
    """Some of `count` subbands that stand for all: the middle one of each of at most so many equal parts."""
    parts = np.array_split(np.arange(count), min(count, most))
    return np.array([part[len(part) // 2] for part in parts])


def middle_subbands(count: int) -> Integer:
    """A few neighbours among `count` subbands, between which a path's direction hardly squints."""
    size = min(count, _MIDDLE_SUBBANDS)
    return np.arange(size) + (count - size) // 2


def side_by_side(matrices: Complex) -> Complex:
    """The columns of all links (F, N, T) as one matrix (N, F T)."""
    return np.hstack(list(matrices))
