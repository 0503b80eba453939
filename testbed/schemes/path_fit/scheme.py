"""The scheme that starts from nothing in every block."""

import math

from pydantic import Field

from testbed.base.component import PlotStyle
from testbed.phy.radio import Radio
from testbed.phy.types import COMPLEX_BYTES
from testbed.schemes.base import Scheme, Training
from testbed.schemes.link import Link
from testbed.schemes.path_fit.budget import MOST_PILOTS
from testbed.schemes.path_fit.scattering.tiles import MOST_TILES
from testbed.schemes.path_fit.survey import survey
from testbed.schemes.path_fit.waves.paths import OVERSAMPLING

_EQUATIONS = 4 * 13**2
"""A path on each hop makes 13 real parameters, and a step of the fit holds about 4 copies of their equations."""


class PathFit(Scheme):
    """Fits a few paths to each link from a short burst of random patterns, and trains only while that pays.

    Pilot t on the beam f_t under the pattern x_t gives y_t = (h_ub + h_ib diag(x_t) h_ui) f_t + noise, of shape (N,).
    Each link is modelled as a sum of g_p a_p b_p^T over plane waves, which are added greedily and refined by
    least squares. Where those do not fit, it aims more pilots and learns each hop's power over the surface's
    directions instead. On a band the subbands share the directions and those powers, and each has gains of its own.
    The method is this project's own, and docs/path-fit.md describes it.

    >>> import testbed
    >>> results = testbed.run({"blocks": 3, "irs": {"array": "8x8"}, "schemes": ["path_fit", "all_zero"]})
    >>> results.difference("effective_rate", "path_fit", "all_zero").mean > 0
    True
    """

    name = "path_fit"
    display_name = "Path fit"
    plot_style = PlotStyle("#cc3311", "D")
    joint = True
    side_information = ("noise_power",)

    max_paths: int = Field(12, ge=1, le=64)
    """The most paths fitted to one link. It bounds the computing; the data decide how many are used."""

    def memory_bytes(self, radio: Radio) -> int:
        """The arrays of the longest training that it may choose. An entry in single precision counts as half."""
        arrays = radio.bs, radio.ue, radio.irs
        bs, ue, irs = (array.size for array in arrays)
        bs_grid, ue_grid, irs_grid = (math.prod(OVERSAMPLING * n for n in array if n > 1) for array in arrays)
        pilots = min(max(MOST_PILOTS, 2 * ue), self.longest_training(radio) * radio.band.pilot_ports)
        # For each pilot: its pattern, beam and observation with their working copies, and a scan of each grid.
        sounded = pilots * (7 * (irs + bs + ue) + irs_grid + bs_grid + ue_grid)
        searched = ue_grid * (3 * irs_grid // 2 + 2 * ue)
        refined = self.max_paths**2 * (3 * irs // 2 + 14 * pilots)
        scattered = 18 * min(irs, MOST_TILES) ** 2 + pilots * 7 * (irs + bs + ue)
        # Each further link has its own observations, predictions, scans and normal equations, but no patterns or beams.
        further_link = pilots * (2 * irs + 7 * bs + irs_grid + bs_grid) + searched + _EQUATIONS * self.max_paths**2
        entries = max(sounded + searched + refined, scattered) + (radio.link_count - 1) * further_link
        return super().memory_bytes(radio) + COMPLEX_BYTES * entries

    def longest_training(self, radio: Radio) -> int:
        """A bound on the slots of one training."""
        return radio.timing.coherence_slots

    def train(self, link: Link) -> Training:
        return (yield from survey(link, self.max_paths)).estimate(link)
