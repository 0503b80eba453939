"""Computes rates from the streams' powers and the surface's gain. Several UEs count as one with all their antennas."""

from typing import NamedTuple, Self

import numpy as np

from testbed.phy.denoising import signal_powers
from testbed.phy.rates import rate_of_modes
from testbed.phy.types import Complex, Real
from testbed.schemes.link import Link

# These were chosen by trial, on drawn set-ups.
_SHARING_EXPONENT = 1.1
"""S streams that share the surface each get S to the minus this of the power. With a known channel it would be 1."""
_AGED_GAIN = 0.4
"""Where the channel may move, a precoder is taken to keep this share of its gain, so streams saturate later."""
_LEAKAGE = 0.4
"""The share of an estimate's error that disturbs other UEs. From 0.1 to 1 it hardly matters."""


class StreamPowers(NamedTuple):
    """The powers of a mean subband's streams, which are squared singular values."""

    untrained: Real
    """Their powers under a random pattern."""
    beamformed: Real
    """The power that the best pattern for each of the first streams alone would add to it."""

    @classmethod
    def of(cls, link: Link, untrained: Real, reflected: Real) -> Self:
        """Derive them from the power that a random pattern reflects into each stream.

        Phases alone reach pi / 4 of the array gain on a Gaussian vector, and quantised ones less.
        """
        quantisation_gain = np.sinc(0.5**link.phase_bits) ** 2 if link.phase_bits else 1
        array_gain = np.pi / 4 * quantisation_gain * link.irs.size
        return cls(untrained, array_gain * reflected)

    def rates(self, link: Link, shares: Real | float) -> Real:
        """Compute the rate for each row of `shares` of the beamformed power, with the best number of streams."""
        added = shares * self.beamformed
        shape = len(self.beamformed), 2, *added.shape[:-1], len(self.untrained)
        options = np.zeros(shape) + self.untrained
        for count, (unpaired, paired) in enumerate(options, 1):
            divided = added[..., :count] / count**_SHARING_EXPONENT
            unpaired[..., :count] += divided
            # Pairing one hop's strong modes with the other's weak ones evens the streams out, which suits a ceiling.
            geometric_mean = (divided ** (1 / count)).prod(axis=-1, keepdims=True)
            paired[..., :count] += geometric_mean
        return rates(link, -np.sort(-options)).max(axis=(0, 1))


def rates(link: Link, powers: Real) -> Real:
    """Compute the water-filled rates of falling powers (..., streams), within the modulation's ceiling."""
    snr = link.data_snr * (_AGED_GAIN if link.episode_blocks > 1 else 1)
    return rate_of_modes(np.sqrt(powers), snr, "waterfilling", modulation=link.modulation)


def rate(link: Link, channel: Complex, noise: float = 0) -> float:
    """Compute the mean rate of a channel (U, F, N, M), which may hold noise of this variance."""
    return float(rates(link, stream_powers(link, channel, noise)).mean())


def leakage_scale(link: Link) -> float:
    """Return the factor on a channel that makes the interference from its estimation error count as noise.

    A designer or precoder that ignores this buys deep nulls with weak modes. The BS itself counts what motion adds.
    """
    if link.ue_count == 1 or link.timing.data == "uplink":
        return 1
    return float(1 + _LEAKAGE * link.data_snr * link.uplink_noise) ** -0.5


def stream_powers(link: Link, channels: Complex, noise: float) -> Real:
    """Estimate the streams' powers (..., streams) from noisy channels (U, ..., N, M)."""
    all_ues = np.concatenate(channels, axis=-1)
    rows, columns = all_ues.shape[-2:]
    values = np.linalg.svd(all_ues, compute_uv=False)
    powers = signal_powers(values, (rows, columns), noise)
    # Too weak to show as a singular value, the first stream still adds to the energy.
    excess = (values**2).sum(axis=-1) - rows * columns * noise
    first = powers[..., 0]
    powers[..., 0] = np.where(first > 0, first, np.maximum(excess, noise))
    return powers[..., : link.ue_count * link.most_streams]


def relative_stream_powers(link: Link, varying: Complex, noise: float) -> Real:
    """Estimate the reflected power in each stream over that in the first, from pilots (T, U, F, N, B) less their mean.

    A stream needs an eigenmode of its own on both hops, and has the product of their powers. One that the noise hides
    is taken to lie just under it.
    """
    count, ues, _, antennas, beams = varying.shape
    streams = min(antennas, ues * min(beams, link.most_streams))
    by_bs_antenna = varying.swapaxes(0, 3).reshape(antennas, -1)
    by_ue_beam = varying.transpose(1, 4, 0, 2, 3).reshape(ues * beams, -1)
    shares = np.ones(streams)
    for samples in by_bs_antenna, by_ue_beam:
        size = samples.shape[1]
        eigenvalues = np.linalg.eigvalsh(samples @ samples.conj().T)[::-1][:streams]
        of_noise = size * noise * (1 - 1 / count)
        powers = np.maximum(eigenvalues - of_noise, size**0.5 * noise)
        shares *= powers / powers[0]
    return np.maximum(shares, 1e-12)
