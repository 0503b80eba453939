"""Matrices passed from Python, with no file."""

import json
import pickle

import numpy as np
import pytest

import testbed
from testbed.base import limits
from testbed.base.errors import InputError
from testbed.campaign.plan import RunPlan
from tests.channel.formats import forms

SIZES = {"bs": 3, "ue": 2, "irs": 5}


def given(count=4, **keys):
    stacks = forms.uplink_stacks(np.random.default_rng(0), SIZES, count)
    return stacks, forms.scenario(SIZES, forms.native(stacks), **keys)


def rates(results):
    return [row["rate"] for row in results.rows()]


def test_large_arrays_count_as_one_value_and_are_never_written_out():
    stacks, keys = given(limits.VALUES // 10)
    scenario = testbed.load(keys)
    stacks["ib"][-1] = 0
    again = testbed.load(scenario, {"channel.matrices.ub": np.zeros((3, 2))})
    assert again.settings.blocks == len(stacks["ub"])
    last = again.points[0].channel.realise(len(stacks["ub"]) - 1)
    assert last.h_ib.all() and not last.h_ub.any()
    texts = (scenario.to_yaml(), RunPlan.of(scenario).to_json(), pickle.dumps(scenario.points[0].settings))
    assert max(map(len, texts)) < 10_000 and json.loads(texts[1])


@pytest.mark.slow
def test_workers_and_resuming_go_by_content(tmp_path):
    stacks, keys = given()
    whole = rates(testbed.run(keys))
    testbed.run(keys | {"blocks": 2}, tmp_path / "run")
    assert rates(testbed.run(given()[1], tmp_path / "run", resume=True, workers=2)) == whole
    stacks["ui"][0, 0, 0] *= 2
    with pytest.raises(InputError, match=r"channel\.matrices\.ui"):
        testbed.run(keys, tmp_path / "run", resume=True)
    with pytest.raises(
        InputError, match=r"scenario.yaml:\d+: channel.matrices.ub: this was an array passed from Python"
    ):
        testbed.load(tmp_path / "run" / "scenario.yaml")


def test_arrays_can_be_swept_listed_and_put_in_cases():
    stacks, keys = given()
    weak = stacks["ub"] / 10
    for varied in (
        {"sweep": {"channel.matrices.ub": [list(stacks["ub"]), weak]}},
        {"cases": {"a": {"seed": 1}, "b": {"channel.matrices.ub": weak}}},
    ):
        scenario = testbed.load(testbed.load(keys | varied))
        for point, stack in zip(scenario.points, (stacks["ub"], weak), strict=True):
            np.testing.assert_array_equal(point.channel.realise(3).h_ub, stack[3])
        assert len(scenario.to_yaml()) < 10_000


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("ub.npy", "name a file under channel.path"),
        ([np.ones((3, 2)) * 1j, np.ones((2, 2)) * 1j], "differ in shape"),
        (np.ones((0, 3, 2)), "empty"),
        (np.full((3, 2), np.nan), r"channel.matrices.ub holds NaN at \[0, 0\]"),
        (np.ma.masked_equal(np.ones((4, 3, 2)), 1), "masked"),
    ],
)
def test_what_is_no_matrix_is_refused(value, expected):
    with pytest.raises(InputError, match=expected):
        testbed.load(given()[1], {"channel.matrices.ub": value})


def test_an_array_for_any_other_key_is_still_a_list():
    class Codebook(testbed.ChannelModel):
        name = "codebook"
        beams: list[list[complex]]

        def draw(self, scene):
            raise NotImplementedError

    scenario = {"schemes": ["obo"], "channel": {"model": Codebook, "beams": np.eye(2) * 1j}}
    loaded = testbed.load(scenario | {"sweep": {"irs.array": np.array([[2, 2], [2, 4]])}})
    assert loaded.points[1].settings.channel.beams == [[1j, 0], [0, 1j]]
