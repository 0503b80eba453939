"""The bundled regression scenarios pass, and each fault's scenario fails once the fault does nothing."""

import pytest

import testbed
from testbed.campaign.checks.expectations import verify
from testbed.channel.models.rician import Rician
from testbed.emulator import control, surface, workspace
from testbed.emulator import events as script
from testbed.emulator.air import medium as air
from testbed.phy.surface.amplitude import AmplitudeLaw
from testbed.phy.surface.panel import ReflectingPanel
from testbed.scenario.bundled import bundled_scenarios
from tests.support import SCHEMES

SUITE = [name for name in bundled_scenarios() if name.startswith("regression/")]


@pytest.mark.parametrize("name", [pytest.param(one, marks=[pytest.mark.slow] * ("claims" in one)) for one in SUITE])
def test_the_scenario_passes(cli, name):
    done = cli("check", name)
    assert done.status == 0, done.out + done.err


def test_the_suite_covers_every_scheme():
    used = {entry.scheme.name for name in SUITE for entry in testbed.load(name).settings.schemes}
    assert used == set(SCHEMES.names)


@pytest.mark.parametrize("name", sorted(set(bundled_scenarios()) - set(SUITE)))
def test_every_other_bundled_scenario_loads_and_says_what_it_is_for(name):
    assert testbed.load(name).settings.description.endswith(".")


class Still:
    """A generator whose draws are the most harmless ones."""

    def normal(self, mean, deviation, size):
        return 0.0

    def random(self):
        return 1.0


def without(original, **replaced):
    return lambda self, *arguments: original(self, *(replaced.get(f"_{k}", value) for k, value in enumerate(arguments)))


def silent_feedback(seeds, purpose, size, variance, original=workspace.NoiseDraws):
    return original(seeds, purpose, size, 0 if purpose == "feedback noise" else variance)


def never_restored(events, block, slots, original=script.faults_in_block):
    return original([event for event in events if event.action != "restore_link"], block, slots)


def without_stuck_elements(self, commands, stuck=None, phase_errors=None, original=ReflectingPanel.reflections):
    return original(self, commands, None, phase_errors)


REMOVALS = [
    ("block_link", air.Air, "disturb", without(air.Air.disturb, _0=[air.LinkPowers()])),
    ("block_link", "testbed.emulator.episode", "faults_in_block", never_restored),
    ("noise_burst", air.Air, "disturb", without(air.Air.disturb, _1=1.0)),
    ("drop_command", control.ControlLink, "drop_next", lambda self, count: None),
    ("command_loss", control.ControlLink, "_losses", Still()),
    ("stick_elements", surface.Surface, "stick", lambda self, stuck: None),
    ("stuck_surface", ReflectingPanel, "reflections", without_stuck_elements),
    ("phase_errors", surface.Surface, "_phase_errors", Still()),
    ("amplitude", AmplitudeLaw, "apply", lambda self, coefficients: coefficients),
    ("feedback_noise", workspace, "NoiseDraws", silent_feedback),
    ("motion", Rician, "doppler_hz", 0.0),
]


@pytest.mark.parametrize(("fault", "owner", "name", "harmless"), REMOVALS, ids=[row[0] for row in REMOVALS])
def test_an_expectation_fails_when_the_faults_effect_is_taken_out(monkeypatch, fault, owner, name, harmless):
    monkeypatch.setattr(*((f"{owner}.{name}",) if isinstance(owner, str) else (owner, name)), harmless)
    scenario = testbed.load(f"regression/fault_{fault}")
    assert not all(verdict.passed for verdict in verify(scenario, testbed.run(scenario)))


def test_every_fault_scenario_is_tried_without_its_fault():
    assert {f"regression/fault_{row[0]}" for row in REMOVALS} == {name for name in SUITE if "/fault_" in name}
