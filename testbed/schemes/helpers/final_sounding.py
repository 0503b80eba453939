"""The common end of training: sound the chosen pattern for as many periods as pay, and denoise their mean."""

import numpy as np

from testbed.phy.denoising import for_precoder, precoded_gains, signal_powers
from testbed.phy.radio import Radio
from testbed.phy.rates import rate_of_modes
from testbed.phy.types import COMPLEX_BYTES, Complex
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
    periods = min(_MOST_PERIODS, radio.timing.coherence_slots // radio.airtime.pilot_slots(radio.ue.size) + 1)
    pilots = patterns * pilots_each + periods * radio.ue.size
    per_pilot = radio.link_count * radio.bs.size + radio.ue.size + _RECORD_ENTRIES
    return COMPLEX_BYTES * _COPIES * ((patterns + periods) * radio.irs.size + pilots * per_pilot)


def finish(link: Link, pattern: Complex, slots_left: float) -> Training:
    """Sound `pattern` (L,) while that pays, and return the denoised estimate. Data gets the rest of `slots_left`."""
    total: Complex = np.zeros((*link.link_axes, link.bs.size, link.ue.size), dtype=complex)
    periods, more = 0, 1
    while more:
        seen = yield Periods(np.tile(pattern, (more, 1)))
        total = total + seen.sum(axis=2)
        periods += more
        more = _further_periods(link, total / periods, periods, slots_left)
    return Estimate(for_precoder(link, total / periods, link.uplink_noise / periods), pattern=pattern)


def _further_periods(link: Link, observed: Complex, periods: int, slots: float) -> int:
    """How many more periods maximise the forecast rate times the slots left. The count at most doubles at a time."""
    noise, shape = link.uplink_noise / periods, (link.bs.size, link.ue.size)
    powers = signal_powers(np.linalg.svd(observed.reshape(-1, *shape), compute_uv=False), shape, noise)
    # Streams that the noise still hides are taken to go on halving from the weakest power that would show.
    hidden = powers == 0
    powers = np.where(hidden, np.sqrt(shape[0] * shape[1]) * noise * 0.5 ** hidden.cumsum(axis=1), powers)

    counts = np.arange(periods, _MOST_PERIODS + 1)
    gains = precoded_gains(link, powers[:, None, : link.most_streams], link.uplink_noise / counts[:, None])
    rates = rate_of_modes(gains**0.5, link.data_snr, link.precoder, modulation=link.modulation).mean(axis=0)
    pilots = counts * link.airtime.pilot_slots(link.ue.size)
    spent = (pilots + (counts > periods) * link.timing.think_slots) / link.uplink_share
    return min(int(np.argmax(rates * np.maximum(slots - spent, 0))), periods)
