"""The two schemes: one starts from nothing in every block, and one remembers."""

from pydantic import Field

from testbed.base.component import PlotStyle
from testbed.phy.radio import Radio
from testbed.phy.types import COMPLEX_BYTES
from testbed.schemes.base import Scheme, Training
from testbed.schemes.link import Link
from testbed.schemes.path_fit.cascade.search import CascadeSearch
from testbed.schemes.path_fit.hops.aiming import sounds_both_ways
from testbed.schemes.path_fit.hops.survey import survey
from testbed.schemes.path_fit.hops.tracking import HopTracker
from testbed.schemes.path_fit.memory import cascade_entries, hop_entries

_FEW_ANTENNAS = 4
"""With more at the UE, a period for each pattern is too dear for the cascade's search."""
_MANY_STREAMS = 3
_USUAL_PILOTS = 64
_MOST_WANDER = 1.4
"""The hops bear a turn of so many radians during that many pilots. With 8 and 16 antennas the searches tie there."""


def _fits_hops(radio: Radio, phase_reference_slots: int | None) -> bool:
    """A pattern for each pilot finds the paths of many streams soonest, if patterns are free and phases hold.

    Where plane waves fail it needs downlink pilots, or with few antennas it falls far behind the cascade's search.
    """
    if radio.ue.size > _FEW_ANTENNAS:
        return bool(phase_reference_slots) or _phase_holds(radio)
    is_plain = radio.link_count == radio.band.pilot_ports == 1 and radio.oscillator.is_perfect
    is_free = not radio.airtime.change_slots(1, stored=True) and sounds_both_ways(radio)
    return is_plain and is_free and radio.most_streams >= _MANY_STREAMS


def _phase_holds(radio: Radio) -> bool:
    """Only the cascade's search follows an oscillator that does not."""
    timing, slots = radio.timing, radio.airtime.pilot_slots(_USUAL_PILOTS) / radio.uplink_share
    jumps = not radio.oscillator.keeps_phase and (timing.tdd or timing.control.band == "in")
    return not jumps and radio.oscillator.wander(slots * timing.slot_us * 1e-6) < _MOST_WANDER


class PathFit(Scheme):
    """Learns the surface's paths from a short burst of patterns, and trains only while that pays.

    Pilot t on the beam f_t under the pattern x_t gives y_t = (h_ub + h_ib diag(x_t) h_ui) f_t + noise, of shape (N,).
    For many streams it fits each hop as a few plane waves, or as scattering. For few, it learns how the cascade's
    power is spread over delays and the surface's directions, and takes the LMMSE estimate under that. The method is
    this project's own, and docs/path-fit.md describes it.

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
        # A radio does not say whether its scheme has phase references, so the larger search counts.
        searches = {hop_entries if _fits_hops(radio, slots) else cascade_entries for slots in (None, 1)}
        needs = [search(radio, self.longest_training(radio), self.max_paths) for search in searches]
        designing = super().memory_bytes(radio) // COMPLEX_BYTES
        # A fit runs beside a third of the cascades that a design does.
        return COMPLEX_BYTES * max(kept + max(designing, designing // 3 + fitting) for kept, fitting in needs)

    def longest_training(self, radio: Radio) -> int:
        """A bound on the slots of one training."""
        return radio.timing.coherence_slots

    def train(self, link: Link) -> Training:
        if _fits_hops(link, link.phase_reference_slots):
            return (yield from survey(link, self.max_paths)).estimate(link)
        return (yield from CascadeSearch(link, self.max_paths, link.block).train(link))


class PathTrack(PathFit):
    """Searches as `path_fit` does, then keeps the pattern and watches the channel with a few pilots.

    A settled block takes a period Y = h_ub + h_ib diag(x) h_ui + noise of shape (N, M) for the precoder, or one pilot.
    It searches again, from what it remembers, when that promises more than it costs. The method is this project's
    own, and docs/path-fit.md describes it.

    >>> import testbed
    >>> scenario = {"blocks": 4, "episode_blocks": 4, "irs": {"array": "8x8"}, "schemes": ["path_track"]}
    >>> [row["pilot_slots"] for row in testbed.run(scenario).rows()][1:]
    [1, 4, 1]
    """

    name = "path_track"
    display_name = "Path track"
    plot_style = PlotStyle("#882255", "d")

    def longest_training(self, radio: Radio) -> int:
        return radio.timing.coherence_slots * radio.episode_blocks

    def train(self, link: Link) -> Training:
        search = link.memory.get("search") or self._search(link)
        estimate = yield from search.train(link)
        link.memory["search"] = search
        return estimate

    def _search(self, link: Link) -> HopTracker | CascadeSearch:
        if _fits_hops(link, link.phase_reference_slots):
            return HopTracker(self.max_paths)
        return CascadeSearch(link, self.max_paths, link.episode_blocks - 1)
