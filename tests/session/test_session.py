"""A training session needs no clock and no emulator: anything that answers its soundings can drive it."""

import numpy as np
import pytest
import simpy

import testbed
from testbed.base.randomness import Seeds
from testbed.phy.arrays import PlanarArray
from testbed.phy.patterns import quantise
from testbed.phy.surface.commands import StateCode
from testbed.phy.surface.panel import ReflectingPanel
from testbed.phy.surface.tiles import Tiling
from testbed.session.observer import Observer
from testbed.session.session import Strategy, TrainingSession
from testbed.session.soundings import Samples
from tests.support import WITHOUT_OPTIONS, point_of, relative_error

# With no noise to speak of, the emulator's samples are those of `heard`.
KEYS = {"pilot_power_dbm": 150, "bs.array": "2x3", "ue.array": "1x2", "irs.array": "3x4", "frame.coherence_slots": 400}
KEYS |= {"channel": "rayleigh", "tx_snr_db": 0}


def heard(sounding, channel, panel):
    """The samples of one UE on one subcarrier, straight from the channel's matrices."""
    uplink, downlink = [np.empty((0, len(channel.h_ub)))], [np.empty((0, channel.h_ub.shape[1]))]
    for step in sounding.steps:
        total = channel.h_ub + channel.h_ib * panel.reflections(step.pattern.command) @ channel.h_ui
        if step.uplink:
            uplink.append(step.uplink.values.reshape(-1, total.shape[1]) @ total.T)
        if step.downlink:
            downlink.append(step.downlink.values.reshape(-1, total.shape[0]) @ total.conj())
    return Samples(np.vstack(uplink)[None, None], np.vstack(downlink)[None, None])


def driven(point, known):
    """The finished training, with one slot for each pilot."""
    channel, slot = point.realisation(0), 0
    strategy = Strategy(point.settings.schemes[0].scheme.fresh(), point.settings.design)
    training = TrainingSession(point.system, strategy, Seeds(0, 0), Observer(known)).train(slot)
    training.advance()
    while training.soundings:
        samples = [heard(sounding, channel, point.system.panel) for sounding in training.soundings]
        slot += sum(one.uplink.shape[2] + one.downlink.shape[2] for one in samples)
        training.hear(samples, slot)
        training.advance()
    return training


@pytest.mark.parametrize("name", WITHOUT_OPTIONS)
def test_every_built_in_scheme_reaches_the_emulators_estimate_with_no_simpy(name, monkeypatch):
    point = point_of(name, KEYS)
    emulated, channel = point.emulate(point.settings.schemes[0], 0), point.realisation(0)
    monkeypatch.delattr(simpy, "Environment")
    monkeypatch.delattr(simpy, "Process")
    known = {
        "noise_power": point.system.noise_mw,
        "path_losses": channel.powers,
        "correlations": channel.correlations(),
        "ib_line_of_sight": channel.line_of_sight[None, None],
        "true_channel": (channel.h_ub[None, None], channel.cascade[None, None]),
    }
    training = driven(point, known)
    assert relative_error(training.estimate.direct, emulated.estimate.direct) < 1e-3
    assert np.array_equal(training.conclude().pattern.coefficients, emulated.beamforming.pattern.coefficients)


def test_side_information_that_the_observer_lacks_is_named():
    with pytest.raises(ValueError, match="noise_power is not known"):
        driven(point_of("static", KEYS), {})


def test_a_scheme_sees_the_slots_that_the_session_is_told():
    slots = []

    class Watching(testbed.Scheme):
        name = "watching"

        def train(self, link):
            for count in 3, 1:
                slots.append(link.slot)
                seen = yield testbed.Periods(np.ones((count, 12)))
            return testbed.Estimate(seen[0], pattern=np.ones(12))

    driven(point_of(Watching(), KEYS), {})
    assert slots == [0, 6]


@pytest.mark.parametrize("bits", [1, 3, 16, None])
def test_an_ideal_panel_responds_with_the_pattern_that_it_was_commanded(bits):
    panel = ReflectingPanel(StateCode(bits), Tiling(PlanarArray(3, 3)))
    patterns = quantise(np.random.default_rng(0).uniform(-7, 7, (5, 9)), bits)
    patterns[2, 4] = 0
    commands = panel.code.command(patterns)
    assert np.array_equal(panel.reflections(commands), patterns)
    if bits:
        assert commands.dtype.kind == "i" and commands[2, 4] == 2**bits == commands.max() and commands.min() >= 0
