"""The matrix between the two hops. It is diagonal, unless the elements couple."""

from functools import cached_property
from typing import Any

import numpy as np

from testbed.phy.types import Complex

_KEPT_ENTRIES = 1 << 22
_MOST_KEPT = 256


class CoupledArray:
    """A scattering matrix S, with what its responses share."""

    def __init__(self, scattering: Complex) -> None:
        self.scattering = scattering
        self._last: tuple[Complex, Complex] | None = None

    def through(self, rows: Complex) -> Complex:
        """rows (I - S)"""
        return rows - rows @ self.scattering

    def arriving(self, h_ib: Complex) -> Complex:
        """That of the rows of h_ib on all subbands."""
        if self._last is None or self._last[0] is not h_ib:
            self._last = h_ib, self.through(h_ib.reshape(-1, len(self.scattering)))
        return self._last[1]


class CoupledResponse:
    """(I - S) G (I - S G)^-1 (I - S), for the `reflections` ([F,] L) on the diagonal of G.

    It is never formed. Over the elements that are on, G (I - S G)^-1 is the inverse of G^-1 - S, which is factorised
    once, and solved for the rows of H_IB.
    """

    def __init__(self, array: CoupledArray, reflections: Complex) -> None:
        self._array = array
        self._reflections = reflections
        self._last: tuple[Complex, Complex] | None = None

    def after(self, h_ib: Complex) -> Complex:
        """h_ib ([F,] N, L) times this matrix. The UEs share their h_ib, and so one solution."""
        if self._last is None or self._last[0] is not h_ib:
            self._last = h_ib, self._solved(h_ib)
        return self._last[1]

    def _solved(self, h_ib: Complex) -> Complex:
        from scipy.linalg.lapack import zgetrs

        (on, factors), arriving = self._factors, self._array.arriving(h_ib)
        leaving = np.zeros(arriving.shape, dtype=complex)
        for part, (lu, pivots) in enumerate(factors):
            rows = slice(part * len(leaving) // len(factors), (part + 1) * len(leaving) // len(factors))
            leaving[rows, on] = zgetrs(lu, pivots, arriving[rows, on].T)[0].T
        return self._array.through(leaving).reshape(h_ib.shape)

    @cached_property
    def _factors(self) -> tuple[Any, list[tuple[Any, Any]]]:
        """The elements that are on, and for each subband the LU factors of (G^-1 - S)^T over those."""
        from scipy.linalg.lapack import zgetrf

        reflections = np.atleast_2d(self._reflections)
        lit = np.flatnonzero(reflections.all(axis=0))
        on = slice(None) if len(lit) == reflections.shape[1] else lit
        factors = []
        for of_subband in reflections[:, on] if len(lit) else ():
            matrix = -self._array.scattering[on][:, on]
            matrix.flat[:: len(lit) + 1] += 1 / of_subband
            lu, pivots, singular = zgetrf(matrix.T, overwrite_a=True)
            if singular:
                raise ValueError("under this pattern the lossless surface resonates: give irs.coupling some loss")
            factors.append((lu, pivots))
        return on, factors


class CoupledResponses:
    """Keeps the latest, since most schemes train with the same patterns in every block."""

    def __init__(self) -> None:
        self._array: CoupledArray | None = None
        self._kept: dict[bytes, CoupledResponse] = {}

    def of(self, scattering: Complex | None, reflections: Complex) -> "Response":
        """With no scattering matrix, the reflections themselves."""
        if scattering is None:
            return reflections
        if self._array is None or self._array.scattering is not scattering:
            self._array, self._kept = CoupledArray(scattering), {}
        key = reflections.tobytes()
        kept = self._kept.pop(key, None)
        response = self._kept[key] = kept or CoupledResponse(self._array, reflections)
        while len(self._kept) > kept_responses(reflections.size * len(scattering)):
            del self._kept[next(iter(self._kept))]
        return response


def kept_responses(entries_of_each: int) -> int:
    """At least a data pattern, a training pattern and a phase reference, between which the BS goes back and forth."""
    return min(max(_KEPT_ENTRIES // entries_of_each, 3), _MOST_KEPT)


Response = Complex | CoupledResponse
"""With no coupling, the diagonal ([F,] L)."""
