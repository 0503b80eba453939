"""What the cascade search computes, and how it plans with the charge for that. Only the fits move the clock."""

from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest

from testbed.base import cpu
from testbed.schemes.path_fit.cascade import estimator
from testbed.schemes.path_fit.cascade.planning import SlotBudget
from testbed.schemes.path_fit.cascade.prober import CascadeProber
from testbed.schemes.path_fit.cascade.rounds import RoundPlanner
from testbed.schemes.path_fit.reflected_pilots import ReflectedPilots
from tests.schemes.links import link_of
from tests.support import emulate, episode

CELL = {"precoder": "waterfilling", "seed": 2000, "ue.array": [1, 1], "irs.array": [8, 8], "irs.phase_bits": 2}
CELL |= {"frame.coherence_slots": 1000, "frame.slot_us": 10}
CHARGED = {"frame.compute_speedup": 1}
MOVING = {"episode_blocks": 4, "channel.speed_mps": 5}


@pytest.fixture
def fits(monkeypatch):
    """Each fit takes `slots` under CHARGED. `calls` counts them by name."""
    state = SimpleNamespace(seconds=0.0, slots=0, calls=Counter())
    monkeypatch.setattr(cpu, "time", SimpleNamespace(thread_time=lambda: state.seconds))
    monkeypatch.setattr("testbed.scenario.point.Point._warm_up", lambda *_: None)

    def slowed(fit):
        def slow_fit(*arguments, **options):
            state.seconds += state.slots * 1e-5
            state.calls[fit.__name__] += 1
            return fit(*arguments, **options)

        return slow_fit

    for fit in estimator.learn_posterior, estimator.fit_waves:
        monkeypatch.setattr(estimator, fit.__name__, slowed(fit))
    return state


def test_with_computing_free_the_clock_decides_nothing(fits):
    quick = [block.effective_rate for block in episode("path_track", CELL, MOVING)]
    fits.slots = 10_000
    assert [block.effective_rate for block in episode("path_track", CELL, MOVING)] == quick


def test_dear_fits_make_for_fewer_rounds(fits):
    emulate("path_track", CELL, CHARGED)
    cheap = fits.calls.pop("learn_posterior")
    fits.slots = 150
    assert emulate("path_track", CELL, CHARGED).effective_rate > 0
    assert fits.calls["learn_posterior"] < cheap


@pytest.mark.parametrize(("slots", "tries_waves"), [(1, True), (65, False)])
def test_plane_waves_are_left_out_if_they_would_take_too_long(fits, slots, tries_waves):
    fits.slots = slots
    emulate("path_track", CELL, CHARGED, {"ue.array": [1, 2], "channel.direct_loss_db": 30})
    assert fits.calls["learn_posterior"] > 1
    assert bool(fits.calls["fit_waves"]) == tries_waves


def test_probes_are_dated_after_the_computing_before_them(fits, monkeypatch):
    probe, lags = CascadeProber.probe, []

    def watched(self, link, *arguments):
        yield from probe(self, link, *arguments)
        lags.append(link.slot - self.history.times[-1])

    monkeypatch.setattr(CascadeProber, "probe", watched)
    fits.slots = 30
    emulate("path_track", CELL, CHARGED)
    assert set(lags) == {1}


def test_data_go_on_during_the_fits_of_a_later_block(fits):
    fits.slots = 30
    stops, goes_on = (
        episode("path_track", CELL, CHARGED, MOVING, {"control.data_continues": on})[1:] for on in (False, True)
    )
    assert sum(block.budget["compute"] for block in stops) >= fits.slots
    assert max(block.budget["pilot"] for block in goes_on) > 3
    assert sum(block.budget["compute"] for block in goes_on) == 0


def test_a_first_fit_that_outlasts_its_block_does_not_end_the_search(fits):
    fits.slots = 600
    long = {"episode_blocks": 12}
    last, static = (episode(scheme, CELL, CHARGED, long)[-1].effective_rate for scheme in ("path_track", "static"))
    assert last > 1.5 * static


@pytest.mark.parametrize(("data_go_on", "during"), [(False, [0, 0]), (True, [30, 10])])
def test_computing_displaces_the_data_after_a_round(data_go_on, during):
    budget = SlotBudget(np.array([5, 95]), np.zeros(2), np.array([100, 10])).with_computing(np.full(2, 30), data_go_on)
    assert [slots.tolist() for slots in budget] == [[35, 125], during, [70, 0]]


def test_a_settled_pattern_needs_a_forecast_only_now_and_then_or_when_its_rate_falls(monkeypatch):
    in_later_block, blocks = RoundPlanner.in_later_block, []

    def watched(self, link, *arguments):
        blocks.append(link.block)
        count = in_later_block(self, link, *arguments)
        held_rate = arguments[1]
        assert self.is_settled(link, held_rate) == (not count) and not self.is_settled(link, 0.9 * held_rate)
        return count

    monkeypatch.setattr(RoundPlanner, "in_later_block", watched)
    episode("path_track", CELL, {"episode_blocks": 12})
    assert 2 < len(blocks) < 7 and np.diff(blocks).max() == 4


def test_more_and_stronger_probes_resolve_more_paths():
    link = link_of(CELL)

    def paths(probes, amplitude):
        pilots = ReflectedPilots(np.full((1, 8, probes), amplitude), None, None, None)
        return estimator.resolvable_paths(link, pilots, probes)

    assert 2 == paths(8, 0.5) < paths(8, 10) < paths(32, 10)
