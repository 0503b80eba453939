"""The correlation between the antennas or elements of one planar array."""

from functools import lru_cache
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from testbed.phy.arrays import PlanarArray, Spacing
from testbed.phy.types import Real

Correlation = Annotated[float, Field(ge=0, le=1)] | Literal["isotropic"]

_ROUNDING = 1e-13
"""Eigenvalues under this share of the largest are rounding errors, which a square root would magnify."""


def correlation_matrix(correlation: Correlation, array: PlanarArray, spacing: Spacing) -> Real:
    """C (size, size), with ones on its diagonal.

    A number r gives r^|rows apart| r^|columns apart|. Waves that come evenly from all directions give
    sinc(2 d) = sin(2 pi d) / (2 pi d), between elements that are d wavelengths apart.

    >>> correlation_matrix(0.5, PlanarArray(2, 2), Spacing())[0]
    array([1.  , 0.5 , 0.5 , 0.25])
    >>> correlation_matrix("isotropic", PlanarArray(1, 2), Spacing(0.25, 0.25))[0].round(3)
    array([1.   , 0.637])
    """
    rows, columns = np.arange(array.rows), np.arange(array.columns)
    if correlation == "isotropic":
        by_offset = np.sinc(2 * np.hypot.outer(rows * spacing.vertical, columns * spacing.horizontal))
    else:
        by_offset = float(correlation) ** np.add.outer(rows, columns)
    rows_apart = abs(np.subtract.outer(rows, rows))
    columns_apart = abs(np.subtract.outer(columns, columns))
    return by_offset[rows_apart[:, None, :, None], columns_apart[None, :, None, :]].reshape(array.size, array.size)


@lru_cache(maxsize=3)
def correlation_root(correlation: Correlation, array: PlanarArray, spacing: Spacing) -> Real:
    """The symmetric square root of `correlation_matrix`, which is read-only."""
    if correlation == "isotropic" or 1 in array:
        values, vectors = np.linalg.eigh(correlation_matrix(correlation, array, spacing))
        values[values < _ROUNDING * values.max()] = 0
        root = (vectors * np.sqrt(values)) @ vectors.T
    else:
        lines = [correlation_root.__wrapped__(correlation, PlanarArray(1, length), spacing) for length in array]
        root = np.kron(*lines)
    root.flags.writeable = False
    return root
