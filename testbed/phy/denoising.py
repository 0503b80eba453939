"""Taking the noise out of a sounded channel. Every function takes a stack of channels (..., N, M).

A sounding is Y = H + noise, with the variance v in each entry. In a large matrix, a singular value s of H with
s^4 > N M v^2 shows in Y as y, and keeps the share c of its power along the singular vector of Y on the side that has
T antennas:

    y^2 = (s^2 + N v) (s^2 + M v) / s^2        c = (s^4 - N M v^2) / (s^4 + T v s^2)

Weaker ones cannot be told from noise. A precoder along that vector therefore meets the gain s^2 c.
"""

import numpy as np

from testbed.phy.radio import Radio
from testbed.phy.types import Complex, Real


def denoise(observed: Complex, noise: float) -> Complex:
    """The estimate of H with the least squared error among those that keep the singular vectors of `observed`.

    Each singular value becomes (s^4 - N M v^2) / (s^2 y).
    """
    left, values, right = np.linalg.svd(observed, full_matrices=False)
    rows, columns = observed.shape[-2:]
    powers = signal_powers(values, (rows, columns), noise)
    seen, edge = powers > 0, np.sqrt(rows * columns) * noise
    shrunk = np.zeros_like(values)
    shrunk[seen] = (powers[seen] - edge) * (1 + edge / powers[seen]) / values[seen]
    return (left * shrunk[..., None, :]) @ right


def for_precoder(radio: Radio, observed: Complex, noise: float) -> Complex:
    """`observed`, with each singular value replaced by the root of the gain that a precoder will meet.

    If none stands above the noise, the strongest is kept: a guess at one stream is better than silence.
    """
    left, values, right = np.linalg.svd(observed, full_matrices=False)
    amplitudes = np.sqrt(precoded_gains(radio, signal_powers(values, observed.shape[-2:], noise), noise))
    amplitudes[..., 0] = np.where(amplitudes[..., 0] > 0, amplitudes[..., 0], values[..., 0])
    return (left * amplitudes[..., None, :]) @ right


def signal_powers(values: Real, shape: tuple[int, ...], noise: float) -> Real:
    """s^2 for each singular value y of a noisy matrix, and 0 where y lies among those of the noise."""
    edge = 2 * np.sqrt(shape[0] * shape[1]) * noise
    excess = np.maximum(values**2 - sum(shape) * noise, edge)
    return np.where(excess > edge, (excess + np.sqrt(excess - edge) * np.sqrt(excess + edge)) / 2, 0)


def precoded_gains(radio: Radio, powers: Real, noise: Real | float) -> Real:
    """s^2 c, on the side that sends the data: the BS, unless all of it is uplink."""
    senders = radio.ue.size if radio.timing.data == "uplink" else radio.bs.size
    edge = np.sqrt(radio.bs.size * radio.ue.size) * noise
    return np.maximum(powers - edge, 0) * ((powers + edge) / (powers + senders * noise))
