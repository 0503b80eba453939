"""Taking the noise out of a sounding with what the probes have shown.

The BS hears every pattern in the same few modes, and the same direct link. So a sounding differs from the model's
expectation in those modes alone, and the noise of the others can go. That lifts weak streams out of the noise.
"""

import numpy as np

from testbed.phy.linalg import hermitian
from testbed.phy.types import Complex
from testbed.schemes.link import Link
from testbed.schemes.path_fit.cascade.prober import Prober

# These were chosen by trial, on drawn set-ups.
_LEAST_KEPT = 0.1
_COUNTED_ERROR = 0.5
"""The result has been shrunk once, so only this share of its error counts against a stream."""


def cleaned(
    link: Link, prober: Prober, modes: Complex, expected: Complex, seen: Complex, noise: float
) -> tuple[Complex, float]:
    """The Wiener estimate from `seen` and `expected` (U, F, N, M), and the variance to allow for in it.

    The power of the surprise is measured in groups of the BS's `modes` (N, N), on the probed beams and on the others.
    """
    expected = turned_to(link, expected, seen)
    surprise = hermitian(modes) @ (seen - expected)
    probed = surprise @ (prober.beams @ hermitian(prober.beams))[:, None]
    starts = np.append(0, 2 ** np.arange((len(modes) - 1).bit_length()))
    sizes, error = np.diff(starts, append=len(modes)), link.uplink_noise / prober.probes
    for part, beams in (probed, prober.width), (surprise - probed, link.ue.size - prober.width):
        if beams:
            energies = np.add.reduceat((abs(part) ** 2).sum(axis=(0, 1, 3)), starts)
            of_noise = noise * sizes * beams * link.link_count
            kept = np.repeat(np.maximum(1 - of_noise / np.maximum(energies, of_noise), _LEAST_KEPT), sizes)
            expected = expected + modes @ (kept[:, None] * part)
            error += float(np.mean(kept**2)) * noise * beams / link.ue.size
    return expected, min(_COUNTED_ERROR * error, noise)


def turned_to(link: Link, earlier: Complex, seen: Complex) -> Complex:
    """An `earlier` channel (U, F, N, M), with the phases that the UEs' oscillators have in `seen`."""
    if link.oscillator.is_perfect:
        return earlier
    return earlier * np.exp(1j * np.angle((earlier.conj() * seen).sum(axis=(1, 2, 3), keepdims=True)))
