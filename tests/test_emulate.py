"""`testbed.emulate`: its rows are those of a run, and its arrays explain them."""

import pickle

import numpy as np
import pytest

import testbed

QUIET = {"pilot_power_dbm": 250}
SHAPES = {"ub": (6, 8, 4), "ib": (6, 8, 8), "ui": (6, 8, 4)}
LINKS = {
    f"h_{name}": 1e-3 * np.random.default_rng(k).normal(size=(*shape, 2)).view(complex)[..., 0]
    for k, (name, shape) in enumerate(SHAPES.items())
}
VARIANTS = {
    "plain": {},
    "tdd": {"frame": {"tdd": {"pattern": "DDDSU"}, "data": "both"}, "receiver": {"mode": "pilots"}},
    "no off state": {"irs": {"can_switch_off": False, "settle_slots": 1}},
    "moving": {"channel": {"speed_mps": 20}},
    "crossing": {"frame": {"coherence_slots": 15}},
}


class Vandal(testbed.Scheme):
    """It overwrites the answer that it was given."""

    name = "vandal"

    def train(self, link):
        if link.seeds.block == 4:
            raise ValueError("not this one")
        seen = yield testbed.Periods(link.off)
        total, seen[:] = seen[0].copy(), 0
        return testbed.Estimate(total, pattern=link.off)


def total(block, pattern):
    return block.direct + np.tensordot(pattern, block.cascade, 1)


def imported(tmp_path):
    np.savez(tmp_path / "links.npz", **LINKS)
    return {"channel": {"model": "file", "path": tmp_path / "links.npz"}}


@pytest.mark.filterwarnings("ignore:irs-testbed")
@pytest.mark.parametrize("variant", [*VARIANTS, "imported"])
def test_the_rows_are_those_of_a_run(variant, tmp_path):
    schemes = ["co_obo", {"name": "serom", "label": "lazy", "retrain_blocks": 2}, "perfect"]
    common = {"blocks": 6, "episode_blocks": 3, "schemes": schemes, "sweep": {"bs.power_dbm": [20, 40]}}
    scenario = testbed.load(common | (imported(tmp_path) if variant == "imported" else VARIANTS[variant]))
    for row in testbed.run(scenario).rows():
        if row["bs.power_dbm"] == 40:
            block = testbed.emulate(scenario, row["scheme"], row["block"], where={"bs.power_dbm": 40})
            assert list(block.row.items()) == list(row.items())
            assert sum(event["slots"] for event in block.trace if event["event"] == "pilot") == row["pilot_slots"]
            if row["nmse_db"] is not None:
                error = np.linalg.norm(block.estimate.cascade - block.cascade) / np.linalg.norm(block.cascade)
                assert 20 * np.log10(error) == pytest.approx(row["nmse_db"])
            if row["scheme"] == "perfect":
                assert np.array_equal(block.estimate.cascade, block.cascade)


@pytest.mark.parametrize("variant", ["plain", "tdd", "no off state", "crossing"])
@pytest.mark.parametrize("scheme", ["co_obo", "spac"])
def test_noiseless_observations_are_the_true_channel_on_their_beams(variant, scheme):
    scenario = testbed.load(QUIET | VARIANTS[variant] | {"episode_blocks": 4, "schemes": [scheme]})
    block = next(one for one in (testbed.emulate(scenario, block=k) for k in range(4)) if one.estimate)
    assert sum(len(one.patterns) for one in block.observations) >= 6
    for seen in block.observations:
        channels = total(block, seen.patterns)
        assert np.allclose(seen.uplink, channels @ seen.uplink_beams, rtol=0, atol=1e-13)
        assert np.allclose(seen.downlink, channels.conj().swapaxes(1, 2) @ seen.downlink_beams, rtol=0, atol=1e-13)
    assert np.allclose(block.cascade, np.einsum("nl,lm->lnm", block.h_ib, block.h_ui), atol=0)


def test_the_pattern_and_precoders_give_the_rate_in_both_directions():
    frame = {"tdd": {"pattern": "DDDSU"}, "data": "both"}
    block = testbed.emulate({"frame": frame, "ue": {"power_dbm": 17}}, "serom")
    channel, bits = total(block, block.data_pattern), 0
    for way, sender, matrix in (("downlink", "bs", channel.conj().T), ("uplink", "ue", channel)):
        gains = np.linalg.svd(matrix @ block.precoders[way], compute_uv=False) ** 2
        slots = sum(one["slots"] for one in block.trace if (one["event"], one["node"]) == ("data", sender))
        assert slots
        bits += slots * np.log2(1 + block.snr[way] * gains).sum()
    assert bits / 150 == pytest.approx(block.row["effective_rate"])


def test_a_training_belongs_to_the_block_in_which_it_ends(tmp_path):
    scenario = testbed.load(imported(tmp_path) | VARIANTS["crossing"] | {"episode_blocks": 3, "schemes": "serom"})
    first, second, third = blocks = [testbed.emulate(scenario, block=k) for k in range(3)]
    assert (first.observations, first.estimate, first.data_pattern, first.precoders) == ((), None, None, {})
    assert [block.channel_slot for block in blocks] == [14, 8, 14]
    assert second.observations[0].uplink.shape == (6, 8, 4)
    assert third.estimate is None
    assert np.array_equal(third.data_pattern, second.data_pattern)
    assert all(np.array_equal(block.direct, LINKS["h_ub"][k]) for k, block in enumerate(blocks))


def test_nothing_that_is_overwritten_reaches_another_block(tmp_path):
    scenario = testbed.load(QUIET | imported(tmp_path) | {"schemes": ["perfect", "spac", Vandal()]})
    for label in ("perfect", "spac", "vandal"):
        block = testbed.emulate(scenario, label)
        before = pickle.dumps(block)
        arrays = [block.direct, block.cascade, block.h_ib, block.h_ui, block.data_pattern, block.estimate.direct]
        for array in [*arrays, *block.precoders.values(), *(one for seen in block.observations for one in seen[:5])]:
            array[...] = 7
        assert pickle.dumps(testbed.emulate(scenario, label)) == before
    block = testbed.emulate(scenario, "vandal")
    assert np.allclose(block.observations[0].uplink[0], block.direct, atol=0)


@pytest.mark.parametrize("scheme", ["SEROM", {"name": "serom", "periods": 9}, Vandal()], ids=str)
@pytest.mark.parametrize(
    "channel",
    [
        "cdl",
        "geometry",
        {"model": "file", "matrices": {name: LINKS[f"h_{name}"] for name in SHAPES}, "direction": "uplink"},
    ],
    ids=["cdl", "geometry", "arrays"],
)
def test_a_scheme_that_is_not_listed_gets_the_row_that_it_would_have(scheme, channel):
    cases = {"a": {}, "b": {"irs.settle_slots": "50 us", "design": "alternating"}}
    common = {"blocks": 2, "channel": channel, "cases": cases}
    *_, row = testbed.run(common | {"schemes": [scheme]}).rows()
    assert testbed.emulate(common | {"schemes": ["obo"]}, scheme, 1, where={"case": "b"}).row == row


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scheme": None}, "name one of spac, obo"),
        ({"scheme": "serum"}, "did you mean serom"),
        ({"scheme": {"name": "serom", "periods": -1}}, "periods"),
        ({"scheme": 3}, "schemes.0"),
        ({"block": -1}, "whole number"),
        ({"block": 1.5}, "whole number"),
        ({"block": 4}, "from 0 to 3"),
        ({"where": None}, "matches 2 sweep points"),
        ({"where": {"noise_dbm": 0}}, "matches 0 sweep points"),
        ({"where": 1}, "such as where="),
    ],
)
def test_a_wrong_argument_is_explained(arguments, message, tmp_path):
    scenario = imported(tmp_path) | {
        "episode_blocks": 4,
        "schemes": ["spac", "obo"],
        "sweep": {"noise_dbm": [-90, -80]},
    }
    with pytest.raises(testbed.InputError, match=message):
        testbed.emulate(scenario, **{"scheme": "spac", "where": {"noise_dbm": -80}} | arguments)


def test_the_warnings_of_the_scenario_are_given():
    with pytest.warns(UserWarning, match="irs-testbed warning: receiver.filter"):
        testbed.emulate({"receiver": {"filter": "hold"}}, "spac")


def test_a_failure_names_the_block_that_raised():
    with pytest.raises(testbed.RunError, match="vandal failed in block 4: ValueError: not this one"):
        testbed.emulate({"episode_blocks": 3}, Vandal(), 5)


def test_a_scenario_that_sets_the_snr_serves_an_unlisted_scheme_and_reopens_as_it_was(tmp_path):
    scenario = testbed.load({"blocks": 2, "tx_snr_db": 10, "channel": "rayleigh", "schemes": ["ls", "random"]})
    assert testbed.emulate(scenario, "obo").snr == {"downlink": pytest.approx(10)}
    assert not testbed.run(scenario, tmp_path).untrained
    assert testbed.load(testbed.open_results(tmp_path).scenario).points[0].system.noise_mw == pytest.approx(100)
