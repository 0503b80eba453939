"""One link between two placed arrays, with an exact spherical wave between each pair of antennas."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from testbed.channel.base import SPEED_OF_LIGHT_MPS
from testbed.channel.placement import UP, PlacedArray, distances
from testbed.channel.realisation import DelayProfile
from testbed.channel.subbands import Subbands
from testbed.phy.linalg import energy
from testbed.phy.types import Complex, Real

_FLATTENING = 0.25
"""The scatterers' spread in height, against their spread over the ground."""


@dataclass(frozen=True, eq=False)
class SphericalLink:
    """The waves between the antennas of `fixed` and any points (B, 3), as matrices ([F,] fixed antennas, B).

    `scattered` is the power of all paths by the `scatterers` (P, 3) over that of the line of sight. If `reflects`,
    the fixed array is the surface, whose elements have an aperture. The arrays keep their size in metres on all
    subbands.
    """

    fixed: PlacedArray
    reflects: bool
    amplitude: float
    scatterers: Real
    scattered: float
    subbands: Subbands

    def line_of_sight(self, points: Real) -> Complex:
        """lambda / (4 pi d) exp(-j 2 pi d / lambda), and for an element sqrt(4 pi A cos(theta) / lambda^2) times it."""
        wavelength, spacing = self.fixed.wavelength_m, self.fixed.spacing
        # Nodes that come this close are refused, but a series may sample the UE's track beyond the episode's end.
        metres = np.maximum(distances(self.fixed.points, points), wavelength / (4 * np.pi))
        gains = self.amplitude * wavelength / (4 * np.pi) / metres
        if self.reflects:
            cell = 4 * np.pi * spacing.vertical * spacing.horizontal
            gains *= np.sqrt(cell * np.maximum(self.fixed.ahead_m(points), 0) / metres)
        elif self.subbands.band:
            # On a hop by the surface, the wavelength of the aperture cancels this one.
            gains = gains / self._ratios
        return gains * self._phases(metres)

    def with_scattering(self, line_of_sight: Complex, points: Real) -> Complex:
        """Add paths of equal power, each with the phase of its exact length."""
        if not len(self.scatterers):
            return line_of_sight
        power = energy(line_of_sight) / line_of_sight.size * self.scattered / len(self.scatterers)
        amplitudes = power**0.5 * self._tilt
        return line_of_sight + self._to_scatterers @ (amplitudes * self._phases(distances(self.scatterers, points)))

    def matrix(self, points: Real) -> Complex:
        return self.with_scattering(self.line_of_sight(points), points)

    def mean_power(self, line_of_sight: Complex) -> float:
        """The power of an entry, averaged over the band and over where the scatterers may be."""
        return energy(line_of_sight) / line_of_sight.size * (1 + self.scattered * bool(len(self.scatterers)))

    def profile(self, centre: Real) -> DelayProfile:
        """The paths from the fixed array's centre to another (3,), the line of sight first."""
        ends = np.array([self.fixed.centre, centre])
        metres = np.append(np.linalg.norm(ends[1] - ends[0]), distances(ends, self.scatterers).sum(axis=0))
        powers = np.full(len(metres), self.scattered / max(len(self.scatterers), 1))
        powers[0] = 1
        return DelayProfile(metres / SPEED_OF_LIGHT_MPS, powers)

    @property
    def _ratios(self) -> Real:
        return self.subbands.ratios[..., None, None]

    @cached_property
    def _tilt(self) -> float | Real:
        """The line of sight's amplitude on each subband, over its root mean square on the band."""
        if self.reflects or not self.subbands.band:
            return 1.0
        return 1 / (self._ratios * np.sqrt(np.mean(self._ratios**-2)))

    @cached_property
    def _to_scatterers(self) -> Complex:
        return self._phases(distances(self.fixed.points, self.scatterers))

    def _phases(self, metres: Real) -> Complex:
        exponents = self.subbands.scaled(metres) * (-2j * np.pi / self.fixed.wavelength_m)
        return np.exp(exponents, out=exponents)


def draw_scatterers(rng: np.random.Generator, count: int, fixed: PlacedArray, other: Real, in_front: bool) -> Real:
    """Points (count, 3), uniform in an upright cylinder about the link's middle, whose radius is the link's length.

    They are drawn along the fixed array's own axes, so they turn and shift with the scene. With `in_front`, those
    behind it are mirrored in its plane.
    """
    radius, turn, height = rng.random((count, 3)).T
    ground = np.sqrt(radius) * [np.cos(2 * np.pi * turn), np.sin(2 * np.pi * turn)]
    offsets = ground.T @ [fixed.normal, fixed.across] + np.outer(2 * height - 1, _FLATTENING * UP)
    points = (fixed.centre + other) / 2 + np.linalg.norm(other - fixed.centre) * offsets
    return points - 2 * np.outer(np.minimum(fixed.ahead_m(points), 0), fixed.normal) if in_front else points
