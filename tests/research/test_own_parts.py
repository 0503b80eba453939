"""What a scheme or a channel may bring of its own, and options that are set for all schemes at once."""

from dataclasses import replace

import numpy as np
import pytest

import testbed
from testbed.views.disclosures import given_for_free
from tests.support import block_of, gaussian, loaded

SMALL = {"bs.array": [1, 3], "ue.array": [1, 2], "irs.array": [1, 4]}
BEAM = np.array([0.6, 0.8j, 0])


class OwnBeam(testbed.Scheme):
    name = "own_beam"
    scale: float = 1

    def train(self, link):
        yield from ()
        return testbed.Estimate(pattern=link.off + 1, precoder=self.scale * BEAM, extras={"mark": [link.seeds.block]})


class Mark(testbed.Metric):
    name = "mark"

    def measure(self, block):
        return block.estimate.extras["mark"][0]


class Tagged(testbed.ChannelModel):
    name = "tagged"

    def draw(self, scene):
        rng = np.random.default_rng(scene.seeds.block)
        links = testbed.Realisation(*(1e-4 * gaussian(rng, *shape) for shape in ((3, 2), (3, 4), (4, 2))))
        return replace(links, side_information={"tag": scene.seeds.block + 10})


class Knowing(testbed.Scheme):
    name = "knowing"
    side_information = ("tag",)

    def train(self, link):
        yield from ()
        return testbed.Estimate(pattern=link.off, extras={"known": link.known(self.side_information[0])})


class Sighted(Knowing):
    name = "sighted"
    side_information = ("ib_line_of_sight",)


@pytest.mark.parametrize("scale", [1, 0.5])
def test_a_schemes_own_precoder_is_scored_as_it_is_and_its_extras_reach_a_metric(scale):
    block = block_of(SMALL | {"metrics": [Mark()]}, OwnBeam(scale=scale), 3)
    heard = (block.direct + block.cascade.sum(axis=0)).conj().T @ BEAM * scale
    assert block.row["rate"] == pytest.approx(np.log2(1 + block.snr["downlink"] * np.linalg.norm(heard) ** 2))
    assert (block.row["pilot_slots"], block.row["mark"]) == (0, 3)


def test_no_sounding_between_trainings_replaces_it():
    block = block_of(SMALL | {"blocks": 3, "episode_blocks": 3}, {"name": OwnBeam(), "retrain_blocks": 3}, 2)
    assert np.array_equal(block.precoders["downlink"][:, 0], BEAM) and block.row["pilot_slots"] == 0


def test_the_copies_for_several_ues_share_the_power():
    block = block_of(SMALL | {"ue.count": 2, "ofdm.subbands": 3}, OwnBeam())
    assert (abs(block.precoders["downlink"]) ** 2).sum(axis=(0, 2, 3)) == pytest.approx([1, 1, 1])


@pytest.mark.parametrize(
    ("keys", "scale", "cause"),
    [({}, 1.1, "has the power 1.21"), ({"bs.array": [1, 2]}, 1, "shape"), ({"frame.data": "uplink"}, 1, "downlink")],
)
def test_a_precoder_that_cannot_be_used_is_refused(keys, scale, cause):
    with pytest.raises(testbed.RunError, match=cause):
        block_of(SMALL | keys, OwnBeam(scale=scale))


def test_a_channels_own_side_information_is_given_and_disclosed():
    keys = SMALL | {"blocks": 2, "channel": Tagged(), "schemes": [Knowing(), "static"]}
    assert block_of(keys, "knowing", 1).estimate.extras["known"] == 11
    disclosed = given_for_free(testbed.run(loaded(keys)), "knowing", [{}])
    assert list(disclosed) == ["knowing is given the channel's tag for free."]
    with pytest.raises(testbed.InputError, match="tag"):
        loaded(SMALL, {"schemes": [Knowing()]})


@pytest.fixture
def stored(tmp_path):
    rng = np.random.default_rng(0)
    shapes = {"h_ub": (3, 2), "h_ib": (3, 4), "h_ui": (4, 2), "sight": (3, 4)}
    arrays = {name: 1e-3 * gaussian(rng, 7, *shape) for name, shape in shapes.items()}
    np.savez(tmp_path / "c.npz", **arrays)
    return arrays, SMALL | {"blocks": 2, "channel": {"model": "file", "path": str(tmp_path / "c.npz")}}


def test_a_file_gives_its_line_of_sight_and_a_stand_in_is_owned_up_to(stored):
    arrays, keys = stored
    named = keys | {"channel.variables.ib_line_of_sight": "sight"}
    assert np.array_equal(block_of(named, Sighted(), 1).estimate.extras["known"], arrays["sight"][1])
    with pytest.warns(UserWarning, match="leading singular component"):
        block_of(keys, Sighted())
    with pytest.raises(testbed.InputError, match=r"ib_line_of_sight.*sihgt"):
        block_of(keys | {"channel.variables.ib_line_of_sight": "sihgt"}, Sighted())


def test_a_range_of_realisations_includes_both_ends(stored):
    arrays, keys = stored
    ranged = keys | {"channel.realisations": [4, 5]}
    assert [block_of(ranged, "ls", k).direct.tolist() for k in (0, 1)] == arrays["h_ub"][4:6].tolist()
    for wrong, cause in (([4, 7], "from 0 to 6"), ([5, 4], "in that order"), ([4, 4], "1 realisation")):
        with pytest.raises(testbed.InputError, match=cause):
            block_of(keys | {"channel.realisations": wrong}, "ls")


def test_a_star_sets_and_sweeps_an_option_of_every_scheme_that_has_it():
    keys = {"schemes": ["ls", "serom", "static"]}
    scenario = testbed.load(keys | {"sweep": {"schemes.*.periods": [9, 12]}})
    for read in (scenario, testbed.load(scenario.resolved())):
        found = [[getattr(one.scheme, "periods", None) for one in point.entries] for point in read.points]
        assert found == [[9, 9, None], [12, 12, None]]
    assert [one.scheme.periods for one in testbed.load(keys, ["schemes.*.periods=10"]).settings.schemes[:2]] == [10, 10]
    with pytest.raises(testbed.InputError, match="no listed scheme has the option 'period'"):
        testbed.load(keys, ["schemes.*.period=10"])
