"""The two schemes, and their choice of a search. `path_fit` starts anew in every block, and `path_track` remembers."""

from collections.abc import Iterator
from typing import Literal

from pydantic import Field

from testbed.base.component import PlotStyle
from testbed.phy.radio import Radio
from testbed.phy.types import COMPLEX_BYTES
from testbed.schemes.base import CoherentScheme, Options, Training
from testbed.schemes.link import Link
from testbed.schemes.path_fit.cascade.search import CascadeSearch
from testbed.schemes.path_fit.hops.acquisition import acquire
from testbed.schemes.path_fit.hops.beamformed_pilots import can_use_downlink
from testbed.schemes.path_fit.hops.tracking import HopTracker
from testbed.schemes.path_fit.memory import cascade_entries, hop_entries

_FEW_ANTENNAS = 4
"""With more at the UE, the cascade search's period for each pattern takes too many slots."""
_MANY_STREAMS = 3
_USUAL_PILOTS = 64
_MAX_PHASE_WANDER = 1.4
"""The two-hop search bears so many radians during that many pilots. With 8 and 16 antennas the searches tie there."""


def _hops_suit(radio: Radio, phase_reference_slots: int | None) -> bool:
    """Decide `search: auto`: whether the two-hop search suits this cell better than the cascade search.

    Its pattern for each pilot finds the paths of many streams soonest, if patterns are free and the phase is stable.
    Where plane waves fail it needs downlink pilots, or with few antennas it falls far behind.
    """
    if radio.ue.size > _FEW_ANTENNAS:
        return bool(phase_reference_slots) or _phase_is_stable(radio)
    return (
        radio.link_count == 1
        and radio.band.pilot_ports == 1
        and radio.oscillator.is_perfect
        and not radio.airtime.change_slots(1, stored=True)
        and can_use_downlink(radio)
        and radio.most_streams >= _MANY_STREAMS
    )


def _phase_is_stable(radio: Radio) -> bool:
    """Tell whether the UE's phase holds during a usual training. Only the cascade search tracks one that does not."""
    timing = radio.timing
    is_interrupted = timing.tdd or timing.control.band == "in"
    if is_interrupted and not radio.oscillator.keeps_phase:
        return False
    slots = radio.airtime.pilot_slots(_USUAL_PILOTS) / radio.uplink_share
    seconds = slots * timing.slot_us * 1e-6
    return radio.oscillator.wander(seconds) < _MAX_PHASE_WANDER


class PathFit(CoherentScheme):
    """Learns the surface's paths from a short burst of patterns, and trains only while that pays.

    Pilot t on the beam f_t under the pattern x_t gives y_t = (h_ub + h_ib diag(x_t) h_ui) f_t + noise, of shape (N,).
    The two-hop search fits each hop as a few plane waves, or as scattering. The cascade search learns how the cascade's
    power is spread over delays and the surface's directions, and takes the LMMSE estimate under that prior. The method
    is this project's own, and docs/path-fit.md describes it.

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
    search: Literal["auto", "hops", "cascade"] = "auto"
    """What it estimates: the two hops apart, or their cascade. `auto` chooses by the UE's antennas and oscillator."""

    def memory_bytes(self, radio: Radio) -> int:
        designing = super().memory_bytes(radio) // COMPLEX_BYTES
        peaks = []
        # A radio does not say whether its scheme has phase references, so both cases count.
        for phase_reference_slots in (None, 1):
            uses_hops = self._uses_hops(radio, phase_reference_slots)
            count_entries = hop_entries if uses_hops else cascade_entries
            kept, fitting = count_entries(radio, self.longest_training(radio), self.max_paths)
            # A fit runs beside a third of the cascades that a design does.
            peaks.append(kept + max(designing, designing // 3 + fitting))
        return COMPLEX_BYTES * max(peaks)

    def longest_training(self, radio: Radio) -> int:
        """Bound the slots of one training."""
        return radio.timing.coherence_slots

    def options_to_try(self, radio: Radio) -> Iterator[Options]:
        """It chooses its own length and search, so only its computing is left to cut."""
        if radio.compute_speedup:
            yield {"max_paths": max(self.max_paths // 2, 1)}

    def train(self, link: Link) -> Training:
        if self._uses_hops(link, link.phase_reference_slots):
            acquired = yield from acquire(link, self.max_paths)
            return acquired.as_estimate(link)
        search = CascadeSearch(link, self.max_paths, last_block=link.block)
        return (yield from search.train(link))

    def _uses_hops(self, radio: Radio, phase_reference_slots: int | None) -> bool:
        if self.search == "auto":
            return _hops_suit(radio, phase_reference_slots)
        return self.search == "hops"


class PathTrack(PathFit):
    """Searches as `path_fit` does, then keeps the pattern and watches the channel with a few pilots.

    A settled block takes a period Y = h_ub + h_ib diag(x) h_ui + noise of shape (N, M) for the precoder, or one pilot.
    It searches again, from what it remembers, when the predicted gain is more than the cost. The method is this
    project's own, and docs/path-fit.md describes it.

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
        search = link.memory.get("search") or self._new_search(link)
        estimate = yield from search.train(link)
        link.memory["search"] = search
        return estimate

    def _new_search(self, link: Link) -> HopTracker | CascadeSearch:
        if self._uses_hops(link, link.phase_reference_slots):
            return HopTracker(self.max_paths)
        return CascadeSearch(link, self.max_paths, last_block=link.episode_blocks - 1)
