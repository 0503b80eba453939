"""The rate as a function of how well the surface is aimed. Several UEs count as one with all their antennas."""

from typing import NamedTuple, Self

import numpy as np

from testbed.phy.denoising import signal_powers
from testbed.phy.rates import rate_of_modes
from testbed.phy.types import Complex, Real
from testbed.schemes.link import Link

# These were chosen by trial, on drawn set-ups.
_DIVIDING = 1.1
"""S streams that divide the surface each get S to the minus this of the power. With a known channel it would be 1."""
_AGED_GAIN = 0.4
"""Where the channel may move, a precoder is taken to keep this share of its gain, so streams fill later."""
_LEAK = 0.4
"""The share of an estimate's error that disturbs other UEs. From 0.1 to 1 it hardly matters."""


class AimedStreams(NamedTuple):
    """The streams of a mean subband. Powers are squared singular values."""

    plain: Real
    """Their powers under a pattern that is not aimed."""
    aimed: Real
    """The power that the best pattern for each of the first streams alone would add to it."""

    @classmethod
    def of(cls, link: Link, plain: Real, reflected: Real) -> Self:
        """From the power that a random pattern reflects into each. Phases alone aim pi / 4 of a Gaussian vector's."""
        aimable = np.pi / 4 * (np.sinc(0.5**link.phase_bits) ** 2 if link.phase_bits else 1)
        return cls(plain, aimable * link.irs.size * reflected)

    def rates(self, link: Link, shares: Real | float) -> Real:
        """The rate for each row of `shares` of that power, on the streams that make most of it."""
        added, most = shares * self.aimed, len(self.aimed)
        options = np.zeros((most, 2, *added.shape[:-1], len(self.plain))) + self.plain
        for count, (unpaired, paired) in enumerate(options, 1):
            divided = added[..., :count] / count**_DIVIDING
            unpaired[..., :count] += divided
            # Pairing one hop's strong modes with the other's weak ones evens the streams out, which suits a ceiling.
            paired[..., :count] += (divided ** (1 / count)).prod(axis=-1, keepdims=True)
        return rates(link, -np.sort(-options)).max(axis=(0, 1))


def rates(link: Link, powers: Real) -> Real:
    """For falling powers (..., streams), within the modulation's ceiling."""
    snr = link.data_snr * (_AGED_GAIN if link.episode_blocks > 1 else 1)
    return rate_of_modes(np.sqrt(powers), snr, "waterfilling", modulation=link.modulation)


def rate(link: Link, total: Complex, noise: float = 0) -> float:
    """Of channels (U, F, N, M), which may hold noise of this variance."""
    return float(rates(link, stream_powers(link, total, noise)).mean())


def leak_scale(link: Link) -> float:
    """The factor on a channel under which what leaks through the BS's nulls, for the sounding's noise, counts as noise.

    A designer or precoder that ignores this buys deep nulls with weak modes. The BS itself counts what motion adds.
    """
    if link.ue_count == 1 or link.timing.data == "uplink":
        return 1
    return float(1 + _LEAK * link.data_snr * link.uplink_noise) ** -0.5


def stream_powers(link: Link, seen: Complex, noise: float) -> Real:
    """(..., streams), for noisy channels (U, ..., N, M)."""
    together = np.concatenate(seen, axis=-1)
    values = np.linalg.svd(together, compute_uv=False)
    powers = signal_powers(values, together.shape[-2:], noise)
    # Too weak to show as a singular value, the first stream still adds to the energy.
    excess = (values**2).sum(axis=-1) - together.shape[-2] * together.shape[-1] * noise
    powers[..., 0] = np.where(powers[..., 0] > 0, powers[..., 0], np.maximum(excess, noise))
    return powers[..., : link.ue_count * link.most_streams]


def stream_shares(link: Link, varying: Complex, noise: float) -> Real:
    """The reflection's power in each stream over that in the first, from pilots (T, U, F, N, B) less their mean.

    A stream needs a mode of its own on both hops, and has the product of their powers. One that the noise hides is
    taken to lie just under it.
    """
    count, ues, _, antennas, width = varying.shape
    shares = np.ones(min(antennas, ues * min(width, link.most_streams)))
    for flat in varying.swapaxes(0, 3).reshape(antennas, -1), varying.transpose(1, 4, 0, 2, 3).reshape(ues * width, -1):
        powers = np.linalg.eigvalsh(flat @ flat.conj().T)[::-1][: len(shares)]
        powers = np.maximum(powers - flat.shape[1] * noise * (1 - 1 / count), flat.shape[1] ** 0.5 * noise)
        shares *= powers / powers[0]
    return np.maximum(shares, 1e-12)
