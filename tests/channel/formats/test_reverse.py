"""Links in mixed directions, as matrices and as paths."""

import itertools

import numpy as np
import pytest

import testbed
from testbed.channel.realisation import LINKS
from tests.channel.formats import forms
from tests.support import gaussian

SIZES = {"bs": 3, "ue": 2, "irs": 5}
LENGTHS = SIZES | {"realisation": 2, "user": 2, "subcarrier": 4}
CELL = {"ofdm": {"subbands": 4}, "ue.count": 2}
MIXED = [
    dict(zip(LINKS, directions, strict=True))
    for directions in itertools.product(["uplink", "downlink"], repeat=3)
    if len(set(directions)) == 2
]


def opened(channel, overrides=CELL):
    return testbed.load(forms.scenario(SIZES, channel), overrides).points[0].channel


def assert_same(first, second):
    assert first.realisations == second.realisations == 2
    for ours, theirs in zip(first.realise_all(1), second.realise_all(1), strict=True):
        np.testing.assert_allclose(ours.h_ub, theirs.h_ub, rtol=1e-9)
        np.testing.assert_allclose(ours.cascade, theirs.cascade, rtol=1e-9)


def matrices(directions, reverse="transpose"):
    """One downlink channel, whose uplink links are stored by the rule `reverse`."""
    rng = np.random.default_rng(3)
    stored, axes = {}, {}
    for link in LINKS:
        leading = ["realisation", "subcarrier"] if link == "ib" else ["realisation", "user", "subcarrier"]
        axes[link] = leading + forms.NODES[link][::-1]
        stored[link] = 1e-3 * gaussian(rng, *(LENGTHS[name] for name in axes[link]))
        if directions[link] == "uplink":
            axes[link] = leading + forms.NODES[link]
            turned = stored[link].swapaxes(-1, -2)
            stored[link] = turned.conj() if reverse == "conjugate" else turned
    return {"model": "file", "matrices": stored, "axes": axes, "direction": directions}


def paths(folder, directions):
    """The same paths, traced from either end."""
    traced = forms.traced_paths(np.random.default_rng(3), users=4)
    for link in LINKS:
        if directions[link] == "uplink":
            traced[link] = [[(gain, *angles[2:], *angles[:2]) for gain, *angles in user] for user in traced[link]]
    folder.mkdir()
    return forms.usual_lists(folder, traced) | {"direction": directions, "carrier_ghz": 2}


DOWNLINK = dict.fromkeys(LINKS, "downlink")


@pytest.mark.parametrize("reverse", ["conjugate", "transpose"])
@pytest.mark.parametrize("directions", MIXED)
def test_matrices_in_mixed_directions_give_the_channel_that_was_saved(directions, reverse):
    source = opened(matrices(directions, reverse) | {"reverse": reverse})
    assert_same(source, opened(matrices(DOWNLINK)))
    assert not source.warnings


@pytest.mark.parametrize("directions", MIXED)
def test_paths_traced_from_either_end_give_one_channel(tmp_path, directions):
    source = opened(paths(tmp_path / "mixed", directions) | {"reverse": "transpose"})
    assert_same(source, opened(paths(tmp_path / "down", DOWNLINK)))


def test_conjugate_takes_uplink_paths_as_they_are(tmp_path):
    channel = paths(tmp_path / "mixed", DOWNLINK | {"ib": "uplink"}) | {"direction": {"ib": "uplink"}}
    plain, conjugate = (opened(channel | {"reverse": rule}).realise(0) for rule in ("transpose", "conjugate"))
    assert np.array_equal(conjugate.h_ib, plain.h_ib.conj()) and np.array_equal(conjugate.h_ui, plain.h_ui)


def test_a_cascade_and_its_direct_link_are_turned_alike():
    stacks = forms.uplink_stacks(np.random.default_rng(3), SIZES, 2)
    stored = {"ub": stacks["ub"].conj(), "cascade": forms.downlink(forms.cascade_of(stacks))}
    channel = {"model": "file", "matrices": stored, "direction": {"ub": "uplink", "cascade": "downlink"}}
    assert_same(opened(channel | {"reverse": "transpose"}, {}), opened(forms.native(stacks), {}))


@pytest.mark.parametrize("model", ["file", "rays"])
def test_only_the_links_that_are_read_ask_for_the_key(tmp_path, model):
    directions = DOWNLINK | {"ub": "uplink"}
    channel = matrices(directions) if model == "file" else paths(tmp_path / "mixed", directions)
    with pytest.raises(testbed.InputError, match=r"channel.reverse: .*ub uplink, ib downlink.*conjugate.*transpose"):
        opened(channel)
    channel |= {"direct_link": False}
    assert not opened(channel).warnings
    idle = opened(channel | {"reverse": "transpose"})
    assert_same(idle, opened(channel))
    assert forms.warned(idle) == ["reverse"]


def test_the_advice_on_directions_offers_both_rules():
    channel = matrices(MIXED[1]) | {"direction": None}
    advised = forms.advice(lambda: opened(channel)) | forms.advice(lambda: opened(channel), "plain transpose")
    assert_same(opened(channel, CELL | advised), opened(matrices(DOWNLINK)))
