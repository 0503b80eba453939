"""The common end of training: sound the chosen pattern for as many periods as pay, and denoise.

The mean of r periods is Y = H + noise, of shape (N, M), with the variance v = N0 / (P r) in each entry. In a large
matrix, a singular value s of H with s^4 > N M v^2 shows in Y as y, and keeps the share c of its power along the
singular vector of Y on the side that has T antennas:

    y^2 = (s^2 + N v) (s^2 + M v) / s^2        c = (s^4 - N M v^2) / (s^4 + T v s^2)

Weaker ones cannot be told from noise. A precoder along that vector therefore meets the gain s^2 c.
"""

import numpy as np

from testbed.phy.radio import Radio
from testbed.phy.rates import power_shares
from testbed.phy.types import COMPLEX_BYTES, Complex, Real
from testbed.schemes.base import Training
from testbed.schemes.link import Link
from testbed.schemes.requests import Estimate, Periods

_MOST_PERIODS = 32
"""The longest final sounding, which bounds its memory."""
_COPIES = 6
_RECORD_ENTRIES = 16
"""What the trace keeps of one pilot, in complex entries."""


def sounding_bytes(radio: Radio, patterns: int, pilots_each: int) -> int:
    """The memory of training patterns, their pilots' beams and samples, and the longest final sounding."""
    periods = min(_MOST_PERIODS, radio.timing.coherence_slots // radio.ue.size + 1)
    pilots = patterns * pilots_each + periods * radio.ue.size
    entries = (patterns + periods) * radio.irs.size + pilots * (radio.bs.size + radio.ue.size + _RECORD_ENTRIES)
    return COMPLEX_BYTES * _COPIES * entries


def finish(link: Link, pattern: Complex, slots_left: float) -> Training:
    """Sound `pattern` (L,) while that pays, and return the denoised estimate. Data gets the rest of `slots_left`."""
    total: Complex = np.zeros((link.bs.size, link.ue.size), dtype=complex)
    periods, more = 0, 1
    while more:
        total = total + (yield Periods(np.tile(pattern, (more, 1)))).sum(axis=0)
        periods += more
        more = _further_periods(link, total / periods, periods, slots_left)
    return Estimate(for_precoder(link, total / periods, link.uplink_noise / periods), pattern=pattern)


def denoise(observed: Complex, noise: float) -> Complex:
    """The estimate of H with the least squared error among those that keep the singular vectors of `observed`.

    Each singular value becomes (s^4 - N M v^2) / (s^2 y).
    """
    left, values, right = np.linalg.svd(observed, full_matrices=False)
    powers = signal_powers(values, observed.shape, noise)
    seen, edge = np.count_nonzero(powers), np.sqrt(observed.size) * noise
    shrunk = (powers[:seen] - edge) * (1 + edge / powers[:seen]) / values[:seen]
    return (left[:, :seen] * shrunk) @ right[:seen]


def for_precoder(link: Link, observed: Complex, noise: float) -> Complex:
    """`observed` (N, M), with each singular value replaced by the root of the gain that a precoder will meet.

    If none stands above the noise, the strongest is kept: a guess at one stream is better than silence.
    """
    left, values, right = np.linalg.svd(observed, full_matrices=False)
    gains = _precoded_gains(link, signal_powers(values, observed.shape, noise), noise)
    if not gains[0]:
        return values[0] * np.outer(left[:, 0], right[0])
    return (left * np.sqrt(gains)) @ right


def signal_powers(values: Real, shape: tuple[int, ...], noise: float) -> Real:
    """s^2 for each singular value y of a noisy matrix, and 0 where y lies among those of the noise."""
    edge = 2 * np.sqrt(shape[0] * shape[1]) * noise
    excess = np.maximum(values**2 - sum(shape) * noise, edge)
    return np.where(excess > edge, (excess + np.sqrt(excess - edge) * np.sqrt(excess + edge)) / 2, 0)


def _precoded_gains(link: Link, powers: Real, noise: Real | float) -> Real:
    """s^2 c, on the side that sends the data: the BS, unless all of it is uplink."""
    senders = link.ue.size if link.timing.data == "uplink" else link.bs.size
    edge = np.sqrt(link.bs.size * link.ue.size) * noise
    return np.maximum(powers - edge, 0) * ((powers + edge) / (powers + senders * noise))


def _further_periods(link: Link, observed: Complex, periods: int, slots: float) -> int:
    """How many more periods maximise the forecast rate times the slots left. The count at most doubles at a time."""
    noise = link.uplink_noise / periods
    powers = signal_powers(np.linalg.svd(observed, compute_uv=False), observed.shape, noise)
    # Streams that the noise still hides are taken to go on halving from the weakest power that would show.
    hidden = powers == 0
    powers[hidden] = np.sqrt(observed.size) * noise * 0.5 ** np.arange(1, hidden.sum() + 1)

    counts = np.arange(periods, _MOST_PERIODS + 1)
    gains = _precoded_gains(link, powers[: link.most_streams], link.uplink_noise / counts[:, None])
    shares = power_shares(gains**0.5, link.data_snr, link.precoder)
    rates = np.log1p(link.data_snr * shares * gains).sum(axis=-1)
    spent = (counts * link.ue.size + (counts > periods) * link.timing.think_slots) / link.uplink_share
    left = np.maximum(slots - spent, 0)
    return min(int(np.argmax(rates * left)), periods)
