"""Least-squares Khatri-Rao factorisation, adapted from de Araujo and de Almeida (arXiv 2001.06554)."""

from testbed.base.component import PlotStyle
from testbed.phy.linalg import combine, leading_factors, outer
from testbed.phy.patterns import invertible_patterns
from testbed.phy.radio import Radio
from testbed.schemes.base import CoherentScheme, Training
from testbed.schemes.helpers.cascade import sound_cascade
from testbed.schemes.link import Link
from testbed.schemes.requests import Estimate


class Lskrf(CoherentScheme):
    """Least squares over L DFT patterns, then each element's matrix cut to rank one.

    Solve Y_q = sum over l of W[q, l] R_l for R (L, N, M) by least squares, then keep each R_l's leading singular
    pair. It takes M + L M pilots. Adapted from de Araujo and de Almeida, arXiv 2001.06554.

    >>> import testbed
    >>> noiseless = {"blocks": 1, "pilot_power_dbm": 300}
    >>> (row,) = testbed.run(noiseless | {"schemes": ["lskrf"]}).rows()
    >>> row["pilot_slots"], row["nmse_db"] < -200
    (36, True)
    """

    name = "lskrf"
    display_name = "LSKRF"
    plot_style = PlotStyle("#aa3377", "P", "dashdot")
    joint = True

    def pattern_count(self, radio: Radio) -> int:
        return radio.irs.size + 1

    def train(self, link: Link) -> Training:
        patterns, inverse = invertible_patterns(link.irs.size, link.phase_bits)
        direct, reflected = yield from sound_cascade(link, patterns)
        return Estimate(direct, outer(*leading_factors(combine(inverse, reflected))))
