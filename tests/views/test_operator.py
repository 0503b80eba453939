"""Percentiles, skipped blocks, a blockage in every episode, and the units that an operator reads."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_rgb

import testbed
from testbed.base.errors import InputError
from testbed.campaign.percentiles import percentile_interval
from tests.support import loaded, made_up

pytestmark = pytest.mark.filterwarnings("ignore:irs-testbed")

SMALL = {"bs.array": [1, 1], "ue.array": [1, 1], "irs.array": [1, 2]}
BLOCKAGE = {"episode_block": 1, "action": "block_link", "link": "ub", "slots": 300}


def test_a_table_and_a_figure_give_the_percentile_of_the_later_blocks():
    rates = np.arange(400.0) * (np.arange(400) % 4 > 0)
    _, results = made_up({"a": rates, "b": rates / 2}, episode_blocks=4)
    wanted = np.percentile(rates.reshape(-1, 4)[:, 1:], 5)
    text = testbed.table(results, "effective_rate", percentile=5, skip_blocks=1)
    assert f"| a | **{wanted:.2f} [" in text and "5th percentiles of 300 blocks" in text
    bars = testbed.plot(results, percentile=5, skip_blocks=1).axes[0].patches
    assert [bar.get_width() for bar in bars] == pytest.approx([wanted, wanted / 2])
    assert results.using(5).mean("effective_rate", "a").mean == 0


def test_a_percentiles_interval_covers_the_truth_when_an_episodes_blocks_are_alike():
    rng = np.random.default_rng(1)
    found = [percentile_interval(np.repeat(rng.random(100), 4), 5, 4) for _ in range(300)]
    assert 0.95 <= np.mean([one.low <= 0.05 <= one.high for one in found]) < 1


@pytest.mark.parametrize(
    ("asked", "fix"),
    [({"percentile": 100}, "below 100"), ({"percentile": "5"}, "as 5"), ({"skip_blocks": 2}, "skip at most 1")],
)
def test_a_statistic_that_cannot_be_taken_is_refused(asked, fix):
    with pytest.raises(InputError, match=fix):
        testbed.table(made_up({"a": [1, 2, 3, 4]}, episode_blocks=2)[1], **asked)


def test_one_line_blocks_the_link_in_every_episode_and_the_figure_shades_it(tmp_path):
    keys = {"blocks": 8, "episode_blocks": 4, "schemes": ["no_irs"], "script": [BLOCKAGE]}
    results = testbed.run(loaded(SMALL, keys), tmp_path)
    assert (results.values("effective_rate", "no_irs") > 0).tolist() == [True, False, False, True] * 2
    (axes,) = testbed.plot(tmp_path, x="block").axes
    (shade,) = axes.patches
    corners = shade.get_patch_transform().transform(shade.get_path().vertices)
    assert (corners[:, 0].min(), corners[:, 0].max()) == (0.5, 2.5) and axes.texts[0].get_text() == "ub blocked"


@pytest.mark.parametrize(("event", "fix"), [({"episode_block": 4}, "use 0 to 3"), ({"block": 0}, "remove this or")])
def test_an_event_outside_the_episode_or_with_two_blocks_is_refused(event, fix):
    with pytest.raises(InputError, match=fix):
        loaded({"blocks": 4, "episode_blocks": 4, "script": [BLOCKAGE | event]})


def test_the_band_of_a_rate_stops_at_zero():
    _, results = made_up({"a": [0, 1, 9, 2]}, episode_blocks=2)
    (band,) = testbed.plot(results, x="block").axes[0].collections
    assert band.get_paths()[0].vertices[:, 1].min() == 0


def test_the_three_baselines_differ_in_colour():
    results = testbed.run(loaded(SMALL, {"blocks": 1, "schemes": ["perfect", "static", "no_irs"]}))
    colours = [np.array(to_rgb(line.get_color())) for line in testbed.plot(results, kind="cdf").axes[0].lines]
    assert min(np.linalg.norm(one - other) for one, other in itertools.combinations(colours, 2)) > 0.5


CELL = """
blocks: 2
schemes: [no_irs]
ue: {array: [1, 1]}
ofdm: {subcarriers: 792, spacing_khz: 120, subbands: 1}
plot: {metrics: [snr_db]}
sweep: {frame.coherence_slots: [1 ms, 2.5 ms]}
"""


def test_run_prints_mbits_the_named_metric_and_times_as_typed_and_table_takes_them(cli):
    Path("cell.yaml").write_text(CELL)
    printed = cli("run", "cell.yaml", "--workers", 1, "--out", "run").out
    results, where = testbed.open_results("run"), {"frame.coherence_slots": 280}
    for metric in ("throughput_mbps", "snr_db"):
        assert f"{results.mean(metric, 'no_irs', where).mean:.2f}" in printed
    assert re.search(r"scheme +1 ms +2.5 ms", printed)
    flags = "--metric", "throughput_mbps", "--percentile", "50", "--where", "frame.coherence_slots=2.5 ms"
    assert f"{np.median(results.values('throughput_mbps', 'no_irs', where)):.2f}" in cli("table", "run", *flags).out


@pytest.mark.parametrize(("word", "fix"), [("plto", "did you mean plot?"), ("coverage", "the commands are run, ")])
def test_an_unknown_command_is_called_that(cli, word, fix):
    done = cli(word, "results")
    assert done.status == 2 and f"there is no command {word!r}" in done.err and fix in " ".join(done.err.split())
