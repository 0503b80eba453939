"""Power reports, an estimate that is only a pattern, lists of patterns, and the schemes that go with them."""

from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

import testbed
from testbed.emulator.records.columns import METRICS
from testbed.emulator.stepping import SteppedEpisode
from testbed.phy.phase_retrieval import PowerFitter, strongest_pattern
from tests.support import NOISELESS, emulate, events, gaussian, point_of

POWER = {"measurement.mode": "power"}
ONE_ANTENNA = {"bs.array": [1, 1], "ue.array": [1, 1]}
PATTERNS = 1j ** np.random.default_rng(0).integers(4, size=(5, 8))
BEAMS = np.eye(4)[:, 1:3]


def asking(request, joint=True):
    """A scheme that makes one request, and the list into which it puts the answers."""
    answers = []

    class Asks(testbed.Scheme):
        name = "asks"

        def train(self, link):
            answers.append((yield request))
            return testbed.Estimate(pattern=PATTERNS[0])

    Asks.joint = joint
    return Asks(), answers


def answer_to(request, *settings):
    scheme, answers = asking(request)
    emulate(scheme, *settings)
    return answers[0]


@pytest.mark.parametrize("beams", [None, BEAMS])
@pytest.mark.parametrize("keys", [{}, {"ofdm": {"subbands": 3}, "ue.count": 2, "ue.pilot_power_dbm": 17}])
def test_a_report_is_the_pilot_power_and_the_mean_of_what_pilots_would_return(keys, beams):
    heard = answer_to(testbed.Pilots(PATTERNS, np.eye(4, 1) if beams is None else beams), keys).uplink
    exact = keys.get("ue.pilot_power_dbm", 30) + 10 * np.log10((abs(heard) ** 2).mean(axis=(1, 3, 4)))
    request = testbed.Powers(PATTERNS, beams)
    assert answer_to(request, keys, {"measurement": {"step_db": 3, "pilots": 4}}) == pytest.approx(exact)
    assert answer_to(request, keys, POWER, {"measurement.step_db": 0}) == pytest.approx(exact)
    assert answer_to(request, keys, POWER, {"measurement.step_db": 0.5}) == pytest.approx(np.round(2 * exact) / 2)


def test_a_report_averages_its_pilots_and_the_wait_counts_as_feedback():
    heard = answer_to(testbed.Pilots(PATTERNS.repeat(3, axis=0), np.eye(4, 1))).uplink.reshape(5, -1)
    scheme, answers = asking([testbed.Powers(PATTERNS[:2]), testbed.Powers(PATTERNS[2:])])
    keys = {"measurement": {"mode": "power", "step_db": 0, "pilots": 3, "delay_slots": 7}}
    result = emulate(scheme, keys)
    assert np.hstack(answers[0])[0] == pytest.approx(30 + 10 * np.log10((abs(heard) ** 2).mean(axis=1)))
    assert [(one.slot, one.slots, one.details) for one in events(result, "power")] == [(15, 7, {"reports": 5})]
    assert result.budget["feedback"] == 7


def test_each_copy_of_a_scheme_gets_its_own_ues_reports():
    keys = POWER | {"ofdm": {"subbands": 2}, "ue.count": 2}
    scheme, answers = asking(testbed.Powers(PATTERNS), joint=False)
    assert not emulate(scheme, keys).copies_disagreed
    assert np.array_equal(answers, answer_to(testbed.Powers(PATTERNS), keys).repeat(2, axis=0))


@pytest.mark.parametrize("joint", [False, True])
@pytest.mark.parametrize(
    "asked", [testbed.Periods(PATTERNS), [testbed.Powers(PATTERNS), testbed.Pilots(PATTERNS, BEAMS)]]
)
def test_a_plugin_that_asks_for_samples_is_told_the_key(asked, joint):
    scheme, answers = asking(asked, joint)
    with pytest.raises(testbed.RunError, match=r"measurement\.mode is power"):
        emulate(scheme, POWER)
    assert not answers


def test_powers_cannot_stand_in_for_an_off_state():
    with pytest.raises(testbed.RunError, match="can_switch_off"):
        answer_to(testbed.Powers(np.eye(8)), POWER, {"irs.can_switch_off": False})


class FlatMirror(testbed.Scheme):
    name = "flat"
    surface_mode = "static"

    def train(self, link):
        yield from ()
        return testbed.Estimate(pattern=np.ones(link.irs.size))


@pytest.mark.parametrize(
    "keys", [{}, {"ofdm": {"subbands": 2}, "ue.count": 2}, {"frame": {"tdd": {}, "coherence_slots": 700}}]
)
def test_a_pattern_alone_is_sounded_as_static_does_in_either_mode(keys):
    keys = keys | {"pilot_power_dbm": 10}
    static = emulate("static", keys).columns()
    assert static["pilot_slots"] > 4 or "ofdm" in keys
    for scheme, mode in ((FlatMirror(), {}), (FlatMirror(), POWER), ("static", POWER)):
        found = emulate(scheme, keys, mode).columns()
        assert [found[name] for name in METRICS] == [static[name] for name in METRICS]


def test_whoever_steps_an_episode_is_not_shown_the_modems_sounding():
    point = point_of(FlatMirror(), POWER)
    results = []
    stepped = SteppedEpisode(point.built_episode(point.settings.schemes[0], 0), results.append)
    stepped.step(testbed.Estimate(pattern=np.ones(8)))
    assert stepped.training is None and results[0].rate == emulate("static").rate


@pytest.mark.parametrize("name", ["greedy", "csm", "beam_sweep", {"name": "random", "tries": 9}, "power_fit"])
def test_exact_reports_lead_a_search_to_the_pattern_that_samples_do(name):
    patterns = [emulate(name, keys).beamforming.pattern.key for keys in ({}, POWER | {"measurement.step_db": 0})]
    assert patterns[0] == patterns[1]


def test_emulate_shows_the_reports_and_no_samples_of_them():
    (seen,) = testbed.emulate({"measurement": "power"}, "beam_sweep").observations
    assert (seen.powers.shape, seen.uplink.size) == ((8,), 0)


def test_the_worked_lists_of_patterns():
    keys = {"irs.array": [4, 4], "ue.array": [1, 1], "control.latency_slots": 29, "frame.coherence_slots": 1000}
    single, listed = emulate("ls", keys), emulate("ls", keys, {"control.pattern_lists": True})
    assert (single.budget["control"], listed.budget["control"]) == (506, 58)
    assert np.array_equal(single.estimate.cascade, listed.estimate.cascade)
    assert [one.details["bits"] for one in events(listed, "command")] == [16, 48]
    assert (len(events(listed, "switch")), len(events(listed, "ack"))) == (18, 2)


def test_a_list_whose_command_is_lost_never_starts_and_patterns_that_adapt_have_none():
    keys = {"control": {"pattern_lists": True, "latency_slots": 2, "acknowledged": False}}
    lost = emulate("ls", keys, {"script": [{"action": "drop_command"}]})
    assert [one.details["pattern"] for one in events(lost, "switch")] == ["data"]
    adaptive = emulate({"name": "greedy", "rounds": 1}, keys)
    assert len(events(adaptive, "command")) == len(events(adaptive, "switch")) > 5


def test_a_list_is_taken_up_again_after_the_data_has_had_its_pattern():
    keys = NOISELESS | {"frame": {"tdd": {}, "coherence_slots": 700}, "episode_blocks": 2, "irs.array": [3, 3]}
    result = emulate("ls", keys, {"control": {"pattern_lists": True, "latency_slots": 3}}, block=1)
    starts = [one.details.get("starts") for one in events(result, "command")]
    assert starts == ["list", None] * 3 and result.nmse_db < -150


def test_a_protocols_bits_take_the_place_of_the_patterns():
    keys = {"control": {"pattern_bits": 576, "bits_per_slot": 64, "stored_patterns": True}}
    commands = events(emulate("ls", keys), "command")
    assert [(one.details["bits"], one.slots) for one in commands[-2:]] == [(16, 1), (576, 9)]


@pytest.mark.parametrize("levels", [2, 4])
def test_exact_powers_give_back_the_channel(levels):
    rng = np.random.default_rng(0)
    channel, patterns = gaussian(rng, 17), np.exp(2j * np.pi * rng.integers(levels, size=(200, 16)) / levels).round()
    powers = abs(channel[0] + patterns @ channel[1:]) ** 2
    assert PowerFitter(patterns[:150]).fit(powers[:150], 1).powers(patterns[150:]) == pytest.approx(powers[150:], abs=1)


def best_of_one_bit(channel):
    """The best pattern is the signs of the paths along some direction, and those change only at a path's normal."""
    directions = np.exp(-1j * (np.angle(channel) + np.pi / 2 + 1e-9))
    return abs(np.sign(np.outer(directions, channel).real) @ channel).max()


def test_the_strongest_pattern_is_that_of_an_exact_search():
    rng = np.random.default_rng(1)
    for channel in gaussian(rng, 5, 30):
        reached = abs(channel[0] + strongest_pattern(channel[:, None], 1, rng) @ channel[1:])
        assert reached == pytest.approx(best_of_one_bit(channel))


@pytest.mark.parametrize("direct", [True, False])
def test_power_fit_ends_within_half_a_decibel_of_the_best_pattern(direct):
    keys = {"irs.array": [8, 8], "irs.phase_bits": 1, "tx_snr_db": 20, "frame.coherence_slots": 1000}
    keys |= {"channel": {"model": "rayleigh", "direct_loss_db": 0 if direct else 1000}}
    losses = []
    for block in range(10):
        point = point_of({"name": "power_fit", "samples": 256}, POWER, ONE_ANTENNA, keys)
        channel, result = point.realisation(block), point.emulate(point.settings.schemes[0], block)
        paths = np.append(channel.h_ub, channel.cascade)
        losses.append(
            20 * np.log10(abs(paths @ [1, *result.beamforming.pattern.coefficients]) / best_of_one_bit(paths))
        )
    assert -0.5 < np.mean(losses) <= 1e-9


@pytest.mark.parametrize("scheme", ["power_fit", {"name": "power_fit", "tile": [2, 1]}])
def test_power_fit_gains_with_eight_antennas_on_a_band(scheme):
    keys = {"irs.array": [4, 8], "ue.array": [1, 1], "ofdm": {"subbands": 3}, "channel": "cdl", "blocks": 8}
    schemes = [scheme, {"name": "random", "tries": 136}]
    results = testbed.run(testbed.load({"schemes": schemes}, keys | POWER | {"frame.coherence_slots": 2000}))
    assert results.difference("rate", "power_fit", "random").low > 0


def test_power_fit_gathers_its_readings_over_short_blocks():
    keys = {
        "irs.array": [4, 8],
        "irs.phase_bits": 1,
        "tx_snr_db": 20,
        "channel": "rayleigh",
        "frame.coherence_slots": 70,
    }
    keys |= POWER | ONE_ANTENNA | {"episode_blocks": 5, "blocks": 30}
    rates = testbed.run(testbed.load({"schemes": ["power_fit"]}, keys)).values("rate", "power_fit").reshape(-1, 5)
    assert rates[:, -1].mean() > rates[:, 0].mean() + 0.5


GRAY = {"irs.states": [{"phase_deg": phase} for phase in (0, 90, 270, 180)]}
STATES = np.random.default_rng(2).integers(4, size=(6, 8))


@pytest.mark.parametrize("name", ["listed", "a.csv", "excel.csv", "a.txt", "a.npz", "a.mat"])
def test_a_codebook_keeps_the_strongest_of_the_users_states(name, tmp_path):
    np.savetxt(tmp_path / "a.csv", STATES, "%d", ",")
    np.savetxt(tmp_path / "a.txt", STATES, header="my beams")
    rows = [";".join(f"e{k}" for k in range(8)), *(";".join(f"{one},0" for one in row) for row in STATES)]
    (tmp_path / "excel.csv").write_text("\r\n".join(rows), "utf-16", newline="")
    np.savez(tmp_path / "a.npz", STATES)
    savemat(tmp_path / "a.mat", {"beams": STATES.astype(float)})
    scheme = {"name": "codebook", "patterns": STATES if name == "listed" else tmp_path / name}
    block = testbed.emulate(testbed.load({"schemes": [scheme]}, GRAY | NOISELESS))
    patterns = np.array([1, 1j, -1j, -1])[STATES]
    powers = (abs(block.direct + np.tensordot(patterns, block.cascade, 1))[:, :, 0] ** 2).sum(axis=1)
    assert block.data_pattern == pytest.approx(patterns[powers.argmax()])


@pytest.mark.parametrize(
    ("options", "keys", "cause"),
    [
        ({}, {}, "it has no patterns"),
        ({"patterns": STATES.T}, {}, "6 states each, and the surface 8 controls"),
        ({"patterns": STATES + 1}, {}, "has the state 4: use the numbers 0 to 3"),
        ({"patterns": [[0] * 8, [0]]}, {}, "differ in length"),
        ({"patterns": STATES}, {"irs.phase_bits": None}, "continuous phases"),
        ({"patterns": "nowhere.csv"}, {}, "no such file"),
        ({"aim_at": [[1, 2, 3]]}, {}, "use channel.model geometry"),
    ],
)
def test_a_codebook_that_does_not_fit_is_refused(options, keys, cause):
    with pytest.raises(testbed.InputError, match=cause):
        point_of({"name": "codebook"} | options, keys)


@pytest.mark.parametrize("cell", ["n/a", "#DIV/0!", "#N/A"])
def test_a_first_pattern_with_a_bad_cell_is_not_taken_for_a_title(cell, tmp_path):
    (tmp_path / "a.csv").write_text(f"{cell},1,0,1\n1,1,0,0\n")
    with pytest.raises(testbed.InputError, match=r"a\.csv:1: .*not a number"):
        point_of({"name": "codebook", "patterns": tmp_path / "a.csv"}, {"irs.array": [2, 2]})


@pytest.mark.parametrize("keys", [{"irs.phase_bits": None}, {"irs.phase_bits": 1}, {"irs.tile": [2, 1]}])
def test_a_beam_that_is_aimed_at_the_ue_is_as_good_as_knowing_the_channel_and_is_disclosed(keys, cli):
    place = {"bs": [0, 0, 10], "irs": [25, 20, 4], "ue": [28, 12, 1.5]}
    channel = {"model": "geometry", "position_m": place} | {link: {"nlos_paths": 0} for link in ("ub", "ib", "ui")}
    keys = keys | ONE_ANTENNA | {"channel": channel, "irs.array": [8, 8]}
    alone = emulate({"name": "codebook", "aim_at": [place["ue"]]}, keys, NOISELESS)
    assert alone.budget["pilot"] == 1 and alone.rate > 0.98 * emulate("perfect", keys).rate
    among = emulate({"name": "codebook", "aim_at": [[20, 5, 1.5], place["ue"], [35, 15, 1.5]]}, keys, NOISELESS, POWER)
    assert among.beamforming.pattern.key == alone.beamforming.pattern.key
    schemes = [{"name": "codebook", "aim_at": [place["ue"]]}, "static"]
    Path("aimed.yaml").write_text(testbed.load({"schemes": schemes, "blocks": 5}, keys).to_yaml())
    assert "codebook is given the surveyed positions" in cli("run", "aimed.yaml", "--workers", "1").out


def test_the_timeline_shows_reports_and_lists():
    scenario = {
        "measurement": {"mode": "power", "delay_slots": 5},
        "control": {"pattern_lists": True, "latency_slots": 3},
    }
    drawn = testbed.timeline(scenario | {"schemes": ["beam_sweep"]}, slots=range(60), size=(120, 40))
    drawn = " ".join(drawn.split())
    assert all(words in drawn for words in ("power report", "reads the power under", "and the rest of its list"))
