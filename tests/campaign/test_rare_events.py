"""Intervals where the scenario states the chance of an event that the episodes may not have met."""

import numpy as np
import pytest

import testbed
from testbed.campaign.statistics import RareEvent, interval
from testbed.campaign.stopping.rule import Rule
from tests.support import gaussian, made_up

ALIKE = np.full(40, 10.0)
LOSSY = {"loss_probability": 0.03, "acknowledged": False}


def test_episodes_that_are_alike_get_the_rule_of_wilson():
    assert interval(ALIKE, events=[RareEvent(0.03, 0.2, 10)]).half_width == pytest.approx(10 * 1.96**2 / 40, 1e-3)


def test_a_tiny_chance_adds_only_a_tiny_width():
    assert interval(ALIKE, events=[RareEvent(1e-4, 1e-4, 10)]).half_width == pytest.approx(2e-3)


def test_an_event_that_was_met_often_adds_nothing_to_an_even_spread():
    values = np.resize([9.0, 11.0], 40)
    assert interval(values, events=[RareEvent(0.5, 1, 10)]) == interval(values)


@pytest.mark.parametrize(
    ("keys", "least", "most"),
    [
        ({}, 0, 0),
        ({"control": LOSSY}, 0.95, 0.97),
        ({"control": LOSSY | {"loss_probability": 1}}, 0, 0),
        ({"control": {"loss_probability": 0.5}}, 0, 0),
        ({"irs": {"stuck_probability": 0.002}}, 0.3, 0.34),
        ({"irs": {"stuck_probability": 0.05, "array": "16x16"}}, 0, 0.01),
    ],
    ids=str,
)
def test_the_width_of_rows_that_never_met_the_event(keys, least, most):
    _, results = made_up({"ours": ALIKE}, **keys)
    assert least <= results.mean("effective_rate", "ours").half_width <= most


@pytest.mark.parametrize("ues", [1, 3])
def test_the_chance_of_a_lost_command_goes_by_the_patterns_however_many_ues_sound_them(ues):
    """OBO sounds the direct link and each of 3 elements, and then commands the data pattern."""
    keys = {"ue": {"count": ues, "array": [1, 2]}, "irs": {"array": [1, 3]}, "control": {"loss_probability": 0.01}}
    (event,) = testbed.run(keys | {"blocks": 1, "schemes": ["obo"]}).rare_events()["obo"]
    assert event.least_chance == pytest.approx(1 - 0.99**5)


class Shadowed(testbed.ChannelModel):
    name = "shadowed"
    shadow_probability: float = 0.01

    def draw(self, scene):
        rng = scene.seeds.generator("shadow")
        gain = 1e-9 if rng.random() < self.shadow_probability else 1
        return testbed.Realisation(gain * gaussian(rng, 8, 4), gain * gaussian(rng, 8, 8), gaussian(rng, 8, 4))


def test_each_point_and_scheme_has_its_own_events():
    cases = {"sound": {"control": "out"}, "lossy": {}, "stuck": {"control": {}, "irs.stuck_probability": 0.001}}
    scenario = {"blocks": 3, "schemes": ["perfect", "ls", "no_irs"], "control": LOSSY, "cases": cases}
    results = testbed.run(scenario)
    befallen = [[label for label, own in results.rare_events(at).items() if own] for at in results.points]
    assert befallen == [[], ["perfect", "ls"], ["perfect", "ls"]]
    lossy = {"case": "lossy"}
    assert results.mean("share", "perfect", lossy).half_width < 1e-9
    for found, (values, *others) in (
        (results.mean("share", "no_irs", lossy), results.paired("share", ["no_irs"], lossy)),
        (results.difference("rate", "no_irs", "ls", lossy), results.paired("rate", ["no_irs", "ls"], lossy)),
    ):
        assert found.half_width > 1.01 * interval(values - sum(others)).half_width


def test_precision_goes_on_until_a_channel_models_chance_is_covered():
    keys = {"blocks": 300, "precision": 3, "schemes": ["no_irs"], "modulation": {}, "channel": Shadowed(), "seed": 3}
    results = testbed.run(keys)
    found, values = results.mean("effective_rate", "no_irs"), results.values("effective_rate", "no_irs")
    assert np.ptp(values[:30]) < 1e-6 and results.stopped("no_irs") == "precise" and found.blocks > 100
    assert found.low < 0.99 * values[0] < found.high and found.half_width <= 0.03 * found.mean


@pytest.mark.slow
@pytest.mark.parametrize(("chance", "cost"), [(0.005, 1), (0.02, 1), (0.05, 0.6), (0.15, 1)])
def test_the_intervals_cover_over_many_seeds(chance, cost):
    rule, events, held = Rule(0.02, 2000), [RareEvent(chance, chance, 1)], []
    for seed in range(1000):
        rates = 1 - cost * (np.random.default_rng(seed).random(2000) < chance)
        episodes = rule.next_look(0)
        while not rule.judge({0: rates[:episodes]}, {0: events})[0].reason:
            episodes = rule.next_look(episodes)
        found = interval(rates[:episodes], events=[event.scaled(rates[:episodes].mean()) for event in events])
        held.append(found.low <= 1 - chance * cost <= found.high)
    assert np.mean(held) > 0.93
