"""Filters the noise out of a measurement, with what the probes have shown.

The BS receives every pattern in the same few eigenmodes, and the same direct link. So a measurement differs from its
prediction in those modes alone, and the noise of the others can go. That lifts weak streams out of the noise.
"""

import numpy as np

from testbed.phy.linalg import hermitian
from testbed.phy.types import Complex
from testbed.schemes.link import Link
from testbed.schemes.path_fit.cascade.prober import CascadeProber

# These were chosen by trial, on drawn set-ups.
_MIN_GAIN = 0.1
_COUNTED_ERROR = 0.5
"""The result has been shrunk once, so only this share of its error counts against a stream."""


def wiener_filter(
    link: Link,
    prober: CascadeProber,
    bs_modes: Complex,
    predicted: Complex,
    measured: Complex,
    noise: float,
) -> tuple[Complex, float]:
    """Combine a prediction and a measurement (U, F, N, M). It returns the estimate, and the variance to allow for.

    The innovation's power is measured in groups of the `bs_modes` (N, N), on the probed beams and on the others.
    """
    estimate = align_phases(link, predicted, measured)
    innovation = hermitian(bs_modes) @ (measured - estimate)
    on_beams = innovation @ (prober.beams @ hermitian(prober.beams))[:, None]
    parts = (
        (on_beams, prober.beam_count),
        (innovation - on_beams, link.ue.size - prober.beam_count),
    )
    # The groups have 1, 1, 2, 4, ... modes.
    modes = len(bs_modes)
    starts = np.append(0, 2 ** np.arange((modes - 1).bit_length()))
    sizes = np.diff(starts, append=modes)

    error = link.uplink_noise / prober.probe_count
    for part, beams in parts:
        if not beams:
            continue
        energies = np.add.reduceat((abs(part) ** 2).sum(axis=(0, 1, 3)), starts)
        of_noise = noise * sizes * beams * link.link_count
        group_gains = 1 - of_noise / np.maximum(energies, of_noise)
        gains = np.repeat(np.maximum(group_gains, _MIN_GAIN), sizes)
        estimate = estimate + bs_modes @ (gains[:, None] * part)
        error += float(np.mean(gains**2)) * noise * beams / link.ue.size
    return estimate, min(_COUNTED_ERROR * error, noise)


def align_phases(link: Link, earlier: Complex, measured: Complex) -> Complex:
    """Rotate an `earlier` channel (U, F, N, M) to the phases that the UEs' oscillators have in a measurement."""
    if link.oscillator.is_perfect:
        return earlier
    correlations = (earlier.conj() * measured).sum(axis=(1, 2, 3), keepdims=True)
    return earlier * np.exp(1j * np.angle(correlations))
