"""A band that the rest of the scenario does not fit."""

import math

from testbed.scenario.convert.draft import Draft
from testbed.scenario.validate.magnitudes import Findings

_THERMAL_DBM_PER_HZ = -174
_NOISE_FIGURE_DB = 9
"""That of the default noise on the default band."""
_LONGEST_SYMBOL = 1.26
"""Times 1 / spacing. The extended cyclic prefix adds a quarter."""


def band_fit(draft: Draft) -> Findings:
    """A slot that is not its symbol, and noise that no receiver has on it."""
    settings, band = draft.settings, draft.settings.ofdm
    if band is None or band.subcarriers == 1:
        return
    slot_us = settings.frame.slot_us
    if not 0.99 <= slot_us * band.spacing_khz / 1000 <= _LONGEST_SYMBOL:
        cause = f"a slot is one symbol, which at {band.spacing_khz:g} kHz lasts {band.symbol_us:.3g} us"
        yield "frame.slot_us", f"{cause} and not {slot_us:g}: remove this key, so that it follows ofdm.spacing_khz"
    thermal_dbm = _THERMAL_DBM_PER_HZ + 10 * math.log10(band.bandwidth_hz)
    if settings.tx_snr_db is None and settings.noise_dbm < thermal_dbm - 0.5:
        cause = f"under the thermal noise of the whole {band.bandwidth_hz / 1e6:,.4g} MHz, {thermal_dbm:.0f} dBm"
        fix = f"add a noise figure to that, as in {thermal_dbm + _NOISE_FIGURE_DB:.0f}"
        yield "noise_dbm", f"{settings.noise_dbm:g} dBm is {cause}: {fix}"
