"""A file's axis of subcarriers as the band, and a band's export."""

import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy.io import savemat

import testbed
from testbed.channel.formats.files.mat73 import write_mat73
from testbed.channel.formats.matrices import stacks as reader
from testbed.channel.formats.matrices.layouts import NODES
from testbed.channel.realisation import LINKS
from tests.channel.formats import forms
from tests.support import gaussian

SIZES = {"bs": 3, "ue": 2, "irs": 5}
AXES = {link: ["realisation", "subcarrier", *nodes] for link, nodes in NODES.items()}
OF_LINKS = {link: AXES[link] for link in LINKS}


def wideband(subcarriers, count=4):
    rng = np.random.default_rng(5)
    return {link: 1e-4 * gaussian(rng, count, subcarriers, *(SIZES[node] for node in NODES[link])) for link in LINKS}


def loaded(subbands, overrides=(), **keys):
    scenario = forms.scenario(SIZES, {"model": "file", "axes": OF_LINKS, "direction": "uplink"} | keys)
    return testbed.load(scenario | {"ofdm": subbands and {"subbands": subbands}}, overrides)


def channel(subbands, **keys):
    return loaded(subbands, **keys).points[0].channel.realise(2)


def saved(folder, form, stacks):
    variables = {f"h_{link}": stack for link, stack in stacks.items()}
    path = folder / ("c.mat" if "mat" in form else "c.npz")
    if form == "mat73":
        pytest.importorskip("h5py")
        write_mat73(path, variables)
    elif form == "mat":
        savemat(path, variables, do_compression=True)
    else:
        np.savez(path, **{name: np.asarray(stack, order=form[-1]) for name, stack in variables.items()})
    return path


@pytest.mark.parametrize(("subcarriers", "taken"), [(3, [0, 1, 2]), (9, [1, 4, 7]), (7, [1, 3, 5]), (1, [0, 0, 0])])
def test_each_subband_takes_the_subcarrier_at_its_centre(subcarriers, taken):
    stacks = wideband(subcarriers)
    found = channel(3, matrices=stacks)
    assert all(np.array_equal(getattr(found, f"h_{link}"), stacks[link][2, taken]) for link in LINKS)


@pytest.mark.parametrize("form", ["npz C", "npz F", "mat", "mat73"])
def test_a_file_is_read_without_holding_the_other_subcarriers(tmp_path, monkeypatch, form):
    monkeypatch.setattr("testbed.channel.formats.files.parts._ENTRIES_AT_ONCE", 1000)
    stacks = wideband(1500)
    path = saved(tmp_path, form, stacks)
    monkeypatch.setattr(reader, "MAX_ENTRIES", 1000)
    found = channel(3, path=path)
    assert all(np.array_equal(getattr(found, f"h_{link}"), stacks[link][2, [250, 750, 1250]]) for link in LINKS)
    point = loaded(3, path=path).points[0]
    tracemalloc.start()
    point.settings.channel.load_band(point.channel.arrays, lambda read, *given: read(*given), point.settings.ofdm)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < stacks["ib"].nbytes / 3


def test_links_are_sampled_each_by_itself_and_users_are_picked():
    stacks, ui = wideband(9), wideband(3)["ui"]
    matrices = {"ub": stacks["ub"].T.conj(), "ib": stacks["ib"][0, 0], "ui": np.stack([0 * ui, ui])}
    axes = {"ub": AXES["ub"][::-1], "ui": ["user", *AXES["ui"]]}
    direction = {"ub": "downlink", "ib": "uplink", "ui": "uplink"}
    found = channel(3, matrices=matrices, axes=axes, direction=direction, pick={"user": 1})
    assert np.array_equal(found.h_ub, stacks["ub"][2, 1::3]) and np.array_equal(found.h_ui, ui[2])
    assert np.array_equal(found.h_ib, [stacks["ib"][0, 0]] * 3)


def cascade_keys(stacks):
    cascade = np.einsum("sfnl,sflm->sfnlm", stacks["ib"], stacks["ui"])
    stacked = np.concatenate([cascade, stacks["ub"][..., None, :]], axis=3)
    return {"matrices": {"cascade": stacked}, "axes": {"cascade": AXES["cascade"]}, "direct_in_cascade": "last"}


def test_a_cascade_has_subcarriers_too():
    stacks = wideband(9)
    found, true = channel(3, **cascade_keys(stacks)), channel(3, matrices=stacks)
    assert np.array_equal(found.h_ub, true.h_ub)
    np.testing.assert_allclose(found.cascade, true.cascade, rtol=1e-9)


def test_what_cannot_be_the_band_is_said():
    stacks = wideband(9)
    with pytest.raises(testbed.InputError, match=r"too few for 12 subbands.*ofdm.subbands: 9"):
        loaded(12, matrices=stacks)
    with pytest.raises(testbed.InputError, match=r"channel.pick.subcarrier: 0.*span a band, set ofdm.subbands: 9"):
        loaded(None, matrices=stacks)
    picked = loaded(3, matrices=stacks, pick={"subcarrier": 4})
    assert any("flat" in one.message and "subcarrier in channel.axes" in one.message for one in picked.warnings)
    assert not picked.points[0].channel.assumptions
    assert "9 subcarriers rise evenly" in str(*loaded(3, matrices=stacks).points[0].channel.assumptions)
    stacks["ib"][1, 4, 2, 3] = np.nan
    with pytest.raises(testbed.InputError, match=r"NaN at \[1, 4, 2, 3\]"):
        loaded(3, matrices=stacks)


def test_the_advice_on_an_unnamed_axis_leads_to_the_band():
    stacks = wideband(9)

    def opened(overrides=()):
        return loaded(3, overrides, matrices=stacks, axes={}).points[0].channel

    assert np.array_equal(opened(forms.advice(opened, "spans a band")).realise(2).h_ui, stacks["ui"][2, 1::3])


def channel_keys(model):
    if model == "rays":
        return forms.usual_lists(Path.cwd(), forms.traced_paths(np.random.default_rng(1), 2))
    if model == "cascade":
        keys = cascade_keys(wideband(8))
        np.save("cascade.npy", keys.pop("matrices")["cascade"])
        return keys | {"model": "file", "path": {"cascade": "cascade.npy"}, "direction": "uplink"}
    return {"model": model, "carrier_ghz": 28}


@pytest.mark.parametrize(
    ("model", "layout", "form", "subbands"),
    [
        ("rician", "native", "npz", 4),
        ("rician", "simris", "mat73", 1),
        ("cdl", "simris", "npz", 4),
        ("cdl", "native", "mat", 4),
        ("geometry", "simris", "mat", 4),
        ("rays", "native", "mat73", 4),
        ("cascade", "simris", "mat73", 4),
        ("cascade", "native", "npz", 4),
    ],
)
def test_the_printed_keys_read_an_exported_band_back(cli, model, layout, form, subbands):
    if form == "mat73":
        pytest.importorskip("h5py")
    common = forms.scenario(SIZES, None) | {"blocks": 2, "schemes": ["perfect", "serom"]}
    original = common | {"ofdm": {"subbands": subbands, "spacing_khz": 15}, "channel": channel_keys(model)}
    Path("a.yaml").write_text(json.dumps(original, default=str))
    done = cli("export", "a.yaml", f"out.{form[:3]}", "--layout", layout, "--format", form)
    assert done.status == 0, done.err
    back = common | yaml.safe_load(done.out.split("\n", 1)[1])
    first, second = (testbed.load(source).points[0] for source in ("a.yaml", back))
    assert not second.channel.warnings and second.settings.channel.carrier_ghz == first.settings.channel.carrier_ghz
    for entry in first.settings.schemes:
        ours, theirs = (point.emulate(entry, 1) for point in (first, second))
        np.testing.assert_allclose(theirs.link_rates, ours.link_rates, rtol=1e-9)
        assert ours.budget == theirs.budget and ours.effective_rate > 0
