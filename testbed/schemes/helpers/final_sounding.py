"""The common end of training: sound the chosen pattern for as many periods as pay, and denoise their mean."""

from collections.abc import Generator
from typing import Any

import numpy as np

from testbed.phy.denoising import for_precoder, precoded_gains, signal_powers
from testbed.phy.linalg import hermitian
from testbed.phy.patterns import period_beams
from testbed.phy.radio import Radio
from testbed.phy.rates import rate_of_modes
from testbed.phy.types import COMPLEX_BYTES, Complex
from testbed.schemes.base import Training
from testbed.schemes.link import Link
from testbed.schemes.requests import Estimate, Periods

MOST_PERIODS = 32
"""The longest final sounding, which bounds its memory."""
_MOST_WANDER = 0.5
"""Periods are added as they are while the oscillator has turned by less, in radians. Aligning them adds noise."""
_COPIES = 6
_RECORD_ENTRIES = 16
"""What the trace keeps of one pilot, in complex entries."""


def sounding_bytes(radio: Radio, patterns: int, pilots_each: int) -> int:
    """The memory of training patterns, their pilots' beams and samples, or of the longest final sounding.

    A sounding at most doubles at a time, and only the sum of its earlier periods is kept.
    """
    periods = min(MOST_PERIODS, radio.timing.coherence_slots // radio.airtime.pilot_slots(radio.ue.size) + 1)
    pilots = max(patterns * pilots_each, (periods // 2 + 1) * radio.ue.size)
    per_pilot = radio.link_count * radio.bs.size + radio.ue.size + radio.ue_count * _RECORD_ENTRIES
    return COMPLEX_BYTES * _COPIES * ((patterns + periods) * radio.irs.size + pilots * per_pilot)


def finish(link: Link, pattern: Complex, slots_left: float) -> Training:
    """Sound `pattern` (L,) while that pays, and return the denoised estimate. Data gets the rest of `slots_left`.

    Where a scheme is told only powers, it leaves that to the BS.
    """
    if link.measurement.mode == "power":
        return Estimate(pattern=pattern)
    first_slot = link.slot
    seen = yield Periods(pattern[None])
    mean, periods = yield from sounded_on(link, pattern, seen[:, :, 0], first_slot, slots_left)
    return Estimate(for_precoder(link, mean, link.uplink_noise / periods), pattern=pattern)


def sounded_on(
    link: Link,
    pattern: Complex,
    first: Complex,
    first_slot: int,
    slots_left: float,
    most: int = MOST_PERIODS,
    periods: int = 1,
) -> Generator[Periods, Any, tuple[Complex, int]]:
    """The mean of the `first` so many periods (U, F, N, M) and as many more as pay, up to `most`, and their number."""
    total = first * periods
    while more := min(_further_periods(link, total / periods, periods, slots_left), most - periods):
        seen = yield Periods(np.tile(pattern, (more, 1)))
        if _phase_has_moved(link, link.slot - first_slot):
            seen = _aligned(link, seen, total)
        total = total + seen.sum(axis=2)
        periods += more
    return total / periods, periods


def _phase_has_moved(link: Link, slots: int) -> bool:
    waits_for_windows = link.uplink_share < 1
    if waits_for_windows and not link.oscillator.keeps_phase:
        return True
    return link.oscillator.wander(slots * link.timing.slot_us * 1e-6) > _MOST_WANDER


def _aligned(link: Link, seen: Complex, earlier: Complex) -> Complex:
    """The periods (U, F, Q, N, M), with each slot turned to the phase that it had in the sum of the earlier ones."""
    beams, loads = period_beams(link.ue.size), link.airtime.pilots(link.ue.size).loads
    pilots = seen @ beams
    matches = (pilots.conj() * (earlier @ beams)[:, :, None]).sum(axis=(1, 3))
    # The pilots that share a UE and a slot have the same phase.
    in_order = np.concatenate(matches, axis=1)
    starts = np.union1d(np.cumsum([0, *loads[:-1]]), np.arange(0, sum(loads), link.ue.size))
    turns = np.exp(1j * np.angle(np.add.reduceat(in_order, starts, axis=1)))
    of_pilots = np.repeat(turns, np.diff([*starts, sum(loads)]), axis=1)
    return pilots * np.array(np.hsplit(of_pilots, link.ue_count))[:, None, :, None] @ hermitian(beams)


def _further_periods(link: Link, observed: Complex, periods: int, slots: float) -> int:
    """How many more periods maximise the forecast rate times the slots left. The count at most doubles at a time."""
    noise, shape = link.uplink_noise / periods, (link.bs.size, link.ue.size)
    powers = signal_powers(np.linalg.svd(observed.reshape(-1, *shape), compute_uv=False), shape, noise)
    # Streams that the noise still hides are taken to go on halving from the weakest power that would show.
    hidden = powers == 0
    powers = np.where(hidden, np.sqrt(shape[0] * shape[1]) * noise * 0.5 ** hidden.cumsum(axis=1), powers)

    counts = np.arange(periods, MOST_PERIODS + 1)
    gains = precoded_gains(link, powers[:, None, : link.most_streams], link.uplink_noise / counts[:, None])
    if link.ue_count > 1 and link.timing.data != "uplink":
        # The UEs share the power, and the estimate's error lets the others' part of it leak in.
        leak = link.data_snr * (1 - 1 / link.ue_count) * link.uplink_noise / counts[:, None]
        gains = gains / (link.ue_count * (1 + leak))
    rates = rate_of_modes(gains**0.5, link.data_snr, link.precoder, modulation=link.modulation).mean(axis=0)
    pilots = counts * link.airtime.pilot_slots(link.ue.size)
    spent = (pilots + (counts > periods) * link.timing.think_slots) / link.uplink_share
    return min(int(np.argmax(rates * np.maximum(slots - spent, 0))), periods)
