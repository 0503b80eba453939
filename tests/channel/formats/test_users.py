"""Files and path lists that give several UEs, and the export of several."""

import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import testbed
from testbed.channel.base import ImportedModel
from testbed.cli.main import main
from tests.channel.formats import forms

SIZES = {"bs": 4, "ue": 2, "irs": 5}
USERS = 3
ALL = {"ue.count": USERS}


def stored(subcarriers=1):
    """Stacks (realisation, user, subcarrier, rows, columns). The link ib is repeated for each user."""
    stacks = forms.uplink_stacks(np.random.default_rng(0), SIZES, 6 * USERS * subcarriers)
    stacks = {link: h.reshape(6, USERS, subcarriers, *h.shape[1:]) for link, h in stacks.items()}
    return stacks | {"ib": stacks["ib"][:, [0] * USERS]}


def channel_of(stacks, **keys):
    axes = {link: ["realisation", "user", "subcarrier", *forms.NODES[link]] for link in stacks}
    return {"model": "file", "matrices": stacks, "direction": "uplink", "axes": axes} | keys


def opened(channel, overrides=ALL, sizes=SIZES, plugins=()):
    return testbed.load(forms.scenario(sizes, channel), overrides, plugins).points[0].channel


def signals(channel):
    return np.append(1e5 * channel.h_ub, 1e6 * channel.cascade)


def same(first, second):
    return all(forms.same(signals(a), signals(b)) for a, b in zip(first, second, strict=True))


@pytest.mark.parametrize("subcarriers", [1, 6])
@pytest.mark.parametrize("form", ["links", "cascade", "no direct link"])
def test_each_ue_is_the_user_that_a_pick_gives(form, subcarriers):
    stacks = stored(subcarriers)
    if form == "cascade":
        stacks = {"ub": stacks["ub"], "cascade": stacks["ib"][..., None] * stacks["ui"][..., None, :, :]}
    channel = channel_of(stacks, direct_link=form != "no direct link")
    keys = {"ofdm.subbands": 2} if subcarriers > 1 else {}
    keys |= {"bs.calibration.phase_deg": 20, "irs.calibration.gain_db": 2}
    source = opened(channel, keys | ALL)
    picked = [opened(channel, keys | {"channel.pick.user": user}).realise(4) for user in range(USERS)]
    assert source.realisations == 6 and same(source.realise_all(4), picked)
    assert same(pickle.loads(pickle.dumps(source.carrying([1, 4]))).realise_all(4), picked)


def test_columns_that_are_users_get_the_keys_that_serve_them_all(tmp_path):
    stacks = forms.uplink_stacks(np.random.default_rng(0), SIZES | {"ue": USERS}, 7)
    path = forms.save(tmp_path / "c.npz", {f"h_{link}": h for link, h in stacks.items()})

    def attempt(overrides=ALL):
        return opened({"model": "file", "path": path}, overrides, SIZES | {"ue": 1})

    assert "either ue.count: 3 to serve them all, or channel.pick.user: 0" in forms.said(lambda: attempt({}))[0]
    channels = attempt(forms.advice(attempt, "3 users") | ALL).realise_all(6)
    assert np.array_equal(np.hstack([one.h_ui for one in channels]), stacks["ui"][6])


@pytest.mark.parametrize(
    ("change", "overrides", "said"),
    [
        ({}, {}, "with 3 along its axis user: ue.count is 1, so set either ue.count: 3"),
        ({}, {"ue.count": 2}, "ue.count: 3 to serve them all, or channel.pick.user: 0 with ue.count: 1"),
        ({}, ALL | {"channel.pick.user": 0}, "channel.pick.user: this leaves one user, but ue.count is 3"),
        ({}, ALL | {"channel.sum": ["user"]}, "channel.sum: this leaves one user"),
        ({"ui": stored()["ui"][:, :1]}, ALL, "that is one user, but ue.count is 3"),
        ({"ui": stored()["ui"][:, 0, 0]}, ALL | {"channel.axes.ui": []}, "with no axis of users, but ue.count is 3"),
        ({"ib": stored()["ib"] * np.arange(3)[:, None, None, None]}, ALL, "differs from user to user"),
    ],
)
def test_users_that_do_not_fit_the_count_are_refused(change, overrides, said):
    with pytest.raises(testbed.InputError, match=re.escape(said)):
        opened(channel_of(stored() | change), overrides)


def test_the_published_three_users(shared):
    path = shared / "data/three_users.npz"
    axes = {"ub": ["realisation", "bs", "user"], "ui": ["realisation", "irs", "user"]}
    source = opened({"model": "file", "path": path, "axes": axes}, ALL, {"bs": 8, "ue": 1, "irs": [10, 10]})
    with np.load(path) as file:
        assert np.array_equal(np.hstack([one.h_ub for one in source.realise_all(99)]), file["h_ub"][99])
    assert source.realisations == 100 and not source.warnings


def test_the_users_of_path_lists_are_dealt_in_order(tmp_path):
    traced = forms.traced_paths(np.random.default_rng(0), users=7)
    channel = forms.usual_lists(tmp_path, traced)
    alone, source = opened(channel, {}), opened(channel)
    assert source.realisations == 2 and same(source.carrying([1]).realise_all(1), map(alone.realise, (3, 4, 5)))
    assert "3 to a block, which leaves out the last 1" in source.assumptions[-1].message and not source.warnings
    with pytest.raises(testbed.InputError, match=r"but it has 7: set ue\.count to 7 or less"):
        opened(channel, {"ue.count": 8})
    forms.usual_lists(tmp_path, traced | {"ib": traced["ui"]})
    assert forms.warned(opened(channel)) == ["ib"] and not opened(channel, {}).warnings


def test_the_entries_of_a_plugins_dataset_are_dealt_too():
    class Listed(ImportedModel):
        name = "listed"

        def load(self, arrays, read):
            return [testbed.Realisation(*np.full((3, 1, 1), 1e-4 * entry)) for entry in range(6)]

    channels = opened("listed", ALL, dict.fromkeys(SIZES, 1), [Listed]).realise_all(1)
    assert np.allclose(
        [[one.h_ui.item(), one.h_ib.item()] for one in channels], 1e-4 * np.array([[3, 3], [4, 3], [5, 3]])
    )


@pytest.mark.parametrize(
    ("target", "band", "cascade"),
    [(["o.npz"], "", False), (["o.mat", "--layout", "simris"], "ofdm: {subbands: 2}\n", False), (["o.mat"], "", True)],
)
def test_the_export_reads_back_to_the_same_channels(tmp_path, monkeypatch, capsys, target, band, cascade):
    monkeypatch.chdir(tmp_path)
    arrays = "schemes: [perfect]\nbs: {array: 1x4}\nirs: {array: 1x5}\nue: {array: 1x2, count: 3}\n"
    channel = "channel: {model: cdl}"
    if cascade:
        stacks = stored()
        np.savez("c.npz", cascade=(stacks["ib"][..., None] * stacks["ui"][..., None, :, :])[:, :, 0])
        axes = "{cascade: [realisation, user, bs, irs, ue]}"
        channel = f"channel: {{model: file, path: c.npz, direct_link: false, axes: {axes}}}"
    Path("a.yaml").write_text(f"{arrays}{band}blocks: 2\n{channel}")
    assert main(["export", "a.yaml", *target]) == 0
    saved, *keys = capsys.readouterr().out.splitlines()
    Path("b.yaml").write_text(arrays + "\n".join(keys))
    first, second = (testbed.load(name).points[0].channel for name in ("a.yaml", "b.yaml"))
    assert "ue.count: 3" in saved and second.realisations == 2
    assert same(first.realise_all(1), second.realise_all(1))
