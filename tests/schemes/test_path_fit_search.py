"""The option `search`: each value runs its own search, in every kind of cell."""

import math

import pytest

from testbed.base.errors import InputError
from testbed.schemes.path_fit import scheme
from tests.support import emulate, episode, point_of

BASE = {"precoder": "waterfilling", "seed": 2000, "irs.array": "4x6", "frame.coherence_slots": 420}
SEARCHES = ["hops", "cascade"]
CELLS = {
    "one antenna at each end": {"bs.array": "1x1", "ue.array": "1x1"},
    "many antennas": {"ue.array": "2x4"},
    "band": {"ue.array": "1x1", "ofdm": {"subbands": 4}, "channel": {"model": "cdl"}, "bs.power_dbm": 50},
    "several UEs": {"ue.array": "1x2", "ue.count": 3, "design": "gradient"},
    "poor oscillator": {"ue.oscillator": {"offset_hz": 350, "linewidth_hz": 10, "keeps_phase": False}},
    "TDD": {"ue.array": "1x2", "frame.tdd": {"pattern": "DDSUU"}},
}


@pytest.fixture
def started(monkeypatch):
    """The searches that have been started, by the option's names."""
    names = set()

    def watch(attribute, name):
        start = getattr(scheme, attribute)
        monkeypatch.setattr(scheme, attribute, lambda *given, **named: names.add(name) or start(*given, **named))

    watch("acquire", "hops")
    watch("HopTracker", "hops")
    watch("CascadeSearch", "cascade")
    return names


@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize(("name", "blocks"), [("path_fit", 1), ("path_track", 3)])
def test_a_forced_search_runs_in_any_cell(started, name, blocks, search, cell):
    moving = {"episode_blocks": blocks, "blocks": blocks, "channel.speed_mps": 1.4}
    results = episode({"name": name, "search": search}, BASE, CELLS[cell], moving)
    assert started == {search}
    assert all(math.isfinite(result.effective_rate) for result in results)
    assert results[-1].effective_rate > 0


@pytest.mark.parametrize(("ue", "chosen", "other"), [("1x1", "cascade", "hops"), ("2x4", "hops", "cascade")])
def test_by_default_the_ue_s_antennas_choose_the_search(ue, chosen, other):
    def rate(**options):
        return emulate({"name": "path_fit"} | options, BASE, {"ue.array": ue}).effective_rate

    assert rate() == rate(search="auto") == rate(search=chosen) != rate(search=other)


@pytest.mark.parametrize(("ue", "chosen", "other"), [("1x1", "cascade", "hops"), ("2x4", "hops", "cascade")])
def test_the_memory_estimate_is_that_of_the_search_that_runs(ue, chosen, other):
    def estimate(search):
        point = point_of({"name": "path_track", "search": search}, BASE, {"ue.array": ue})
        return point.settings.schemes[0].scheme.memory_bytes(point.system)

    assert estimate("auto") == estimate(chosen) != estimate(other)


def test_an_unknown_search_is_refused_with_the_choices():
    with pytest.raises(InputError, match=r"(?s)search.*cascade"):
        point_of({"name": "path_fit", "search": "both"})
