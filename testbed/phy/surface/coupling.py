"""Mutual coupling between the elements, in the class of models of Abrardo et al. (arXiv 2311.06648).

With the scattering matrix S (L, L) of the array, and the elements' reflections on the diagonal of G,

    H = H_UB + H_IB (I - S) G (I - S G)^-1 (I - S) H_UI

which is the sum over any number of bounces between the elements, and is not linear in G.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field, PrivateAttr

from testbed.base import limits
from testbed.base.errors import InputError, Problem
from testbed.base.settings import Settings
from testbed.files.named import content_of
from testbed.files.opening import ARRAY_SUFFIXES, read_array
from testbed.files.touchstone import read_touchstone
from testbed.phy.arrays import PlanarArray, Spacing
from testbed.phy.linalg import hermitian
from testbed.phy.surface.states import LOSSLESS
from testbed.phy.types import Complex, Real


@dataclass(frozen=True, eq=False)
class MeasuredScattering:
    """Matrices (F, L, L) at rising frequencies, or one for all frequencies."""

    frequencies_hz: Real | None
    matrices: Complex

    @property
    def range_hz(self) -> tuple[float, float]:
        return (0, math.inf) if self.frequencies_hz is None else (self.frequencies_hz[0], self.frequencies_hz[-1])

    def at(self, frequency_hz: float) -> Complex:
        """Interpolated linearly, which keeps it passive."""
        if self.frequencies_hz is None:
            return self.matrices[0]
        place = float(np.interp(frequency_hz, self.frequencies_hz, np.arange(len(self.matrices))))
        below, above = self.matrices[math.floor(place)], self.matrices[math.ceil(place)]
        return below + place % 1 * (above - below)

    def active_norm(self, frequency_hz: float) -> float | None:
        """The norm of S if that is over 1. A passive one is told in a tenth of the time of finding its norm."""
        scattering = self.at(frequency_hz)
        if abs(scattering).max() <= LOSSLESS:
            with suppress(np.linalg.LinAlgError):
                np.linalg.cholesky(LOSSLESS**2 * np.eye(len(scattering)) - hermitian(scattering) @ scattering)
                return None
        return float(np.linalg.norm(scattering, 2))


class Coupling(Settings):
    """Where the scattering matrix comes from: the model, unless there is a file."""

    model: Literal["dipoles"] | None = None
    """Upright short dipoles with no ground plane; null is the same, unless there is a file."""
    efficiency: float = Field(0.95, gt=0, lt=1)
    """The share of a dipole's power that it radiates."""
    file: Path | None = None
    """A Touchstone file with a port for each element, or a matrix in a .npz, .npy or .mat file."""
    variable: str | None = None
    """The matrix's name, if the file has several."""

    _measured: MeasuredScattering | None = PrivateAttr(None)

    def model_post_init(self, context: Any) -> None:
        if self.file and self.model:
            raise ValueError("the coupling has both a model and a file: keep one of them")
        if self.file:
            self._measured = content_of(_read_scattering, self.file, self.variable)

    @property
    def measured(self) -> MeasuredScattering | None:
        return self._measured

    def scattering(self, array: PlanarArray, spacing: Spacing, carrier_hz: float) -> Complex:
        """S (L, L) at the carrier."""
        return self._measured.at(carrier_hz) if self._measured else dipole_scattering(array, spacing, self.efficiency)


@lru_cache(maxsize=2)
def dipole_scattering(array: PlanarArray, spacing: Spacing, efficiency: float) -> Complex:
    """S = (z + I)^-1 (z - I), for the impedances z of upright short dipoles.

    With u = 2 pi times two dipoles' distance in wavelengths, and t its angle from the vertical,

        z[m, n] = 1.5 j efficiency exp(-j u) / u (sin^2 t - (1 - 3 cos^2 t) (j / u + 1 / u^2)),    z[m, m] = 1
        z <- (z - j Im(z_a) I) / Re(z_a),    z_a the mean row sum

    The second line matches each cell inside the array, as a data sheet's cell is. So a flat surface at normal
    incidence reflects as it does with no coupling.

    >>> dipole_scattering(PlanarArray(1, 2), Spacing(), 0.95)[0].round(4).tolist()
    [(0.1331+0.1495j), (-0.1331-0.1495j)]
    """
    rows, columns = np.divmod(np.arange(array.size), array.columns)
    vertical = np.subtract.outer(rows, rows) * spacing.vertical
    horizontal = np.subtract.outer(columns, columns) * spacing.horizontal
    identity = np.eye(array.size)
    distances = np.hypot(vertical, horizontal) + identity
    u, cos2 = 2 * np.pi * distances, (vertical / distances) ** 2
    z = 1.5j * efficiency * np.exp(-1j * u) / u * (1 - cos2 - (1 - 3 * cos2) * (1j / u + 1 / u**2))
    np.fill_diagonal(z, 1)
    active = z.sum(axis=1).mean()
    z = (z - 1j * active.imag * identity) / active.real
    scattering = np.linalg.solve(z + identity, z - identity)
    scattering.flags.writeable = False
    return scattering


def _read_scattering(path: Path, variable: str | None) -> MeasuredScattering:
    if path.suffix.lower() not in ARRAY_SUFFIXES:
        return MeasuredScattering(*read_touchstone(path))
    matrix = read_array(path, variable, limits.COUPLED_ELEMENTS**2)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        message = (
            f"the matrix has the shape {matrix.shape}: save S at the carrier, with a row and a column for each element"
        )
        raise InputError(Problem(message, str(path)))
    return MeasuredScattering(None, matrix[None].astype(complex))
