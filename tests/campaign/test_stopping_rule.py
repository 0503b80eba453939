"""The rule of `precision` on made-up rates. Scheme 0 is perfect CSI."""

import numpy as np
import pytest

import testbed
from testbed.campaign.statistics import interval, linearised
from testbed.campaign.stopping.rule import Rule, Stop

MOST = 1000


def stops(rates, precision, yardstick=0, episode_blocks=1):
    rule = Rule(precision / 100, len(rates[0]), episode_blocks, yardstick, [0] if yardstick == 0 else [])
    running, episodes, found = range(len(rates)), 0, {}
    while running:
        episodes = rule.next_look(episodes)
        found |= rule.judge({scheme: rates[scheme][:episodes] for scheme in running}, {})
        running = [scheme for scheme in running if not found[scheme].reason]
    return [found[scheme] for scheme in range(len(rates))]


def swinging(*shares):
    """Perfect CSI at 10, and schemes that swing about their share by so much, each as (share, swing)."""
    signs = np.resize([1, -1], MOST)
    return [np.full(MOST, 10.0), *(10 * (share + swing * signs) for share, swing in shares)]


def test_who_stops_when():
    perfect, leader, noisy, steady, far = stops(swinging((0.9, 0), (0.85, 0.2), (0.8, 0), (0.2, 0.2)), 2)
    assert (steady, far) == (Stop(30, "precise"), Stop(30, "behind"))
    # A swing of 20 points takes (1.96 x 20 / 2)^2 = 384 episodes, and the next look is at 454.
    assert perfect == leader == noisy == Stop(454, "precise")


def test_a_precise_scheme_goes_on_while_it_may_still_win():
    assert {stop.episodes for stop in stops(swinging((0.8, 0), (0.801, 0), (0.8, 0.2)), 2)} == {454}


def test_a_scheme_is_not_dropped_with_an_interval_that_says_nothing():
    _, _, far = stops(swinging((0.9, 0), (0.5, 0.45)), 1)
    assert far == Stop(148, "behind")


def test_the_gap_to_the_leader_is_paired():
    """The channels' spread is five times the gap, and both schemes meet the same channels."""
    perfect = np.resize([5.0, 15.0], MOST)
    unsteady = np.resize([0.9, 0.9, 0.7, 0.7], MOST)
    _, leader, steady, other = stops([perfect, 0.9 * perfect, 0.8 * perfect, unsteady * perfect], 2)
    assert steady == Stop(30, "precise") and leader.episodes == other.episodes > 30


def test_episodes_that_are_all_alike_do_not_settle_a_fine_precision_at_once():
    assert [stops(swinging((0.9, 0)), precision)[1].episodes for precision in (5, 0.5)] == [30, 118]
    assert stops(swinging((0.9, 0)), 10, episode_blocks=20)[1].episodes == 8


def test_the_blocks_run_out():
    assert stops(swinging((0.9, 0.3), (0.9, 0)), 1)[1:] == [Stop(MOST, "blocks"), Stop(MOST, "precise")]
    assert stops([own[:3] for own in swinging((0.9, 0))], 5)[1] == Stop(3, "blocks")


def test_without_a_yardstick_the_best_mean_is_the_unit():
    _, rates = swinging((0.5, 0.1))
    assert stops([rates], 2, yardstick=None) == [Stop(454, "precise")]
    assert stops([0 * rates, rates], 2) == [Stop(454, "precise")] * 2
    assert stops([0 * rates, 0 * rates], 2) == [Stop(30, "precise")] * 2


def test_a_scheme_that_fails_stops_and_leads_nobody_but_the_yardstick_goes_on():
    rates = swinging((0.9, 0), (0.3, 0.2))
    rates[0][3] = rates[1][5] = np.nan
    assert stops(rates, 2) == [Stop(454, "failed"), Stop(30, "failed"), Stop(454, "precise")]


def test_a_run_is_judged_by_the_means_of_each_points_own_episodes():
    """The scheme trains in an episode's first block alone, so the blocks differ."""
    keys = {"blocks": 120, "bs": {"array": [1, 2], "power_dbm": 40}, "ue": {"array": [1, 1]}, "irs": {"array": [1, 4]}}
    keys |= {"frame": {"coherence_slots": 12}, "sweep": {"episode_blocks": [2, 3]}}
    keys |= {"schemes": ["perfect", {"name": "lskrf", "retrain_blocks": 3}]}
    whole, stopped = (testbed.run(keys | {"precision": precision}) for precision in (None, 3))
    for where in whole.points:
        length = where["episode_blocks"]
        by_block = [whole.values("effective_rate", scheme, where) for scheme in whole.schemes]
        expected = stops([rates.reshape(-1, length).mean(axis=1) for rates in by_block], 3, episode_blocks=length)
        assert [Stop(stopped.episodes(one, where), stopped.stopped(one, where)) for one in whole.schemes] == expected
        counted = stopped.values("effective_rate", "lskrf", where)
        assert counted[~np.isnan(counted)].tolist() == by_block[1][: length * expected[1].episodes].tolist()


def population(kind, size=20_000):
    """Two schemes that are as good as each other, one just behind and one far behind."""
    random = np.random.default_rng(0)
    perfect = random.lognormal(0, 0.5, size) if kind == "lognormal" else random.gamma(9, 1, size)
    spread = {
        "normal": lambda: random.normal(1, 0.15, size),
        "lognormal": lambda: random.lognormal(0, 0.3, size),
        "outage": lambda: random.normal(1, 0.02, size) * (random.random(size) > 0.1),
    }[kind]
    return np.array([perfect, *(perfect * share * spread() for share in (0.8, 0.8, 0.7, 0.3))])


def coverage(rates, precision, seeds, episode_blocks=1):
    """How often the interval of each scheme's share holds the truth, and last that of the gap between the first two."""
    means, held = rates.mean(axis=1), []
    for seed in range(seeds):
        drawn = rates[:, np.random.default_rng(seed).integers(rates.shape[1], size=MOST)]
        counts = [stop.episodes for stop in stops(drawn, precision, episode_blocks=episode_blocks)]
        found = [interval(linearised([own[:n], drawn[0, :n]], np.divide)) for own, n in zip(drawn, counts, strict=True)]
        gap = interval((drawn[1] - drawn[2])[: min(counts[1:3])])
        pairs = zip([*found[1:], gap], [*(means[1:] / means[0]), means[1] - means[2]], strict=True)
        held.append([one.low <= truth <= one.high for one, truth in pairs])
    return np.mean(held, axis=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "precision", "episode_blocks"),
    [("normal", 3, 1), ("normal", 8, 10), ("lognormal", 5, 1), ("outage", 5, 1)],
)
def test_the_intervals_cover_over_many_seeds(kind, precision, episode_blocks):
    held = coverage(population(kind), precision, 1000, episode_blocks)
    # With outages, a t interval over 30 episodes covers under 90% even if their number is fixed beforehand.
    least_mean, least = (0.91, 0.87) if kind == "outage" else (0.93, 0.91)
    assert least_mean < held.mean() < 0.97 and held.min() > least


@pytest.mark.slow
def test_the_intervals_of_real_runs_cover():
    schemes = ["spac", "all_zero", "no_irs"]
    keys = {"bs": {"power_dbm": 40}, "schemes": ["perfect", *schemes]}
    truth = testbed.run(keys | {"blocks": 2000})
    runs = testbed.run(keys | {"blocks": 400, "precision": 4, "sweep": {"seed": list(range(1, 101))}})
    held = [
        abs(found.mean - truth.mean("share", scheme).mean) <= found.half_width
        for scheme in schemes
        for found in (runs.mean("share", scheme, where) for where in runs.points)
    ]
    assert np.mean(held) > 0.9
    assert len({runs.episodes("all_zero", where) for where in runs.points}) > 2
