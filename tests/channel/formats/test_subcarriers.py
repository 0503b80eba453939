"""A file's axis of subcarriers as the band, and a band's export."""

import json
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy.io import savemat

import testbed
from testbed.channel.formats.matrices import stacks as reader
from testbed.channel.formats.matrices.layouts import NODES
from testbed.channel.realisation import LINKS
from testbed.files.mat73 import write_mat73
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
    monkeypatch.setattr("testbed.files.parts._ENTRIES_AT_ONCE", 1000)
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
    axes = {"ub": AXES["ub"][::-1], "ib": ["bs", "irs"], "ui": ["user", *AXES["ui"]]}
    direction = {"ub": "downlink", "ib": "uplink", "ui": "uplink"}
    found = channel(3, matrices=matrices, axes=axes, direction=direction, reverse="conjugate", pick={"user": 1})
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


def one_drop(subcarriers=9):
    """Two users' downlink with no axis of realisations, and its axes."""
    rng = np.random.default_rng(6)
    lengths = SIZES | {"user": 2, "subcarrier": subcarriers}
    axes = {link: ["user", *NODES[link][::-1], "subcarrier"] for link in LINKS} | {"ib": ["irs", "bs", "subcarrier"]}
    return {link: 1e-3 * gaussian(rng, *(lengths[name] for name in axes[link])) for link in LINKS}, axes


@pytest.mark.parametrize("unnamed", LINKS)
@pytest.mark.parametrize(("subbands", "pick"), [(3, {}), (1, {}), (None, {"subcarrier": 4})])
def test_with_subcarriers_every_link_is_named_if_one_is(unnamed, subbands, pick):
    stacks, axes = one_drop()
    stacks |= {link: stacks[link][0] for link in ("ub", "ui")}
    axes = {link: names[-3:] for link, names in axes.items()}

    def opened(overrides=(), axes=axes | {unnamed: None}):
        return (
            loaded(subbands, overrides, matrices=stacks, axes=axes, direction="downlink", pick=pick).points[0].channel
        )

    with pytest.raises(testbed.InputError, match=rf"channel.axes.{unnamed}: .*every link's axes must be named"):
        opened()
    assert forms.same(forms.signals(opened(forms.advice(opened, "spans a band"))), forms.signals(opened(axes=axes)))
    as_realisations = opened(forms.advice(opened, "holds realisations"))
    assert as_realisations.realisations == 9
    assert forms.same(forms.signals(opened(axes=axes | {unnamed: []})), forms.signals(as_realisations))


def test_the_advice_on_one_drop_of_several_ues_leads_to_the_band():
    stacks, axes = one_drop()
    stacks |= {link: stacks[link][:, :1] for link in ("ub", "ui")}
    overrides = {"ue.count": 2, "ue.array": 1, "channel.realisation_axis": "last"}

    def opened(**keys):
        return (
            loaded(3, overrides, **{"matrices": stacks, "axes": {}, "direction": "downlink"} | keys).points[0].channel
        )

    right = opened(axes=axes)
    overrides |= forms.advice(opened, "spans a band")
    overrides |= forms.advice(opened, "spans a band")
    assert opened().realisations == 1
    for ours, theirs in zip(opened().realise_all(0), right.realise_all(0), strict=True):
        assert np.array_equal(ours.h_ub, theirs.h_ub) and np.array_equal(ours.cascade, theirs.cascade)


@pytest.mark.parametrize("name", ["subcarrier", "tap", None])
def test_on_a_band_taps_are_advised_to_be_transformed_and_not_summed(name):
    axes = {link: ["realisation", name, *NODES[link]] for link in LINKS} if name else {}
    for message in forms.said(lambda: loaded(24, matrices=wideband(6), axes=axes)):
        assert "fftshift(fft(taps, n, axis), axis)" in message and "paths or taps" not in message


def test_the_advised_transform_gives_the_taps_response():
    taps = wideband(6)
    (assumed,) = loaded(3, matrices=taps).points[0].channel.assumptions
    formula = re.search(r"save (fftshift.*?) in their place", assumed.message)[1]
    names = {"fft": np.fft.fft, "fftshift": np.fft.fftshift, "n": 1272, "axis": 1}
    source = loaded(3, matrices={link: eval(formula, names | {"taps": taps[link]}) for link in LINKS}).points[0].channel
    turns = np.exp(-2j * np.pi * np.outer(source.band.offsets_hz, np.arange(6)) / source.band.bandwidth_hz)
    np.testing.assert_allclose(source.realise(2).h_ui, np.tensordot(turns, taps["ui"][2], 1), rtol=1e-9)


def test_the_advice_on_folded_delays_ends_with_the_files_subcarriers():
    few, all_of_them = (loaded(subbands, matrices=wideband(9)).points[0].channel.dataset for subbands in (3, 9))
    assert "raise ofdm.subbands, up to 9" in few.folded_advice
    assert "raise" not in all_of_them.folded_advice and "fft(taps" in all_of_them.folded_advice


@pytest.mark.parametrize("subbands", [12, 48])
def test_padded_taps_are_warned_of_with_their_transform(subbands):
    taps = {link: np.pad(stack, [(0, 0), (0, 42), (0, 0), (0, 0)]) for link, stack in wideband(6).items()}
    (message,) = (one.message for one in loaded(subbands, matrices=taps).warnings if one.key == "ofdm.subbands")
    assert "fftshift(fft(taps" in message and ("raise ofdm.subbands" in message) == (subbands < 48)


def test_paths_on_a_band_need_their_carrier(tmp_path):
    scenario = forms.scenario(SIZES, forms.usual_lists(tmp_path, forms.traced_paths(np.random.default_rng(1), 2)))
    for band in ({"ofdm": {}}, {"ofdm": {}, "ue.count": 2}, {"sweep": {"ofdm.subbands": [1, 2]}}):
        with pytest.raises(testbed.InputError, match=r"channel.carrier_ghz: this key is missing"):
            testbed.load(scenario, band)
    assert testbed.load(scenario, {"ofdm.subbands": 1}).points[0].channel.realisations == 2
    for carrier_ghz in (3.5, 28):
        source = testbed.load(scenario, {"ofdm": {}, "channel.carrier_ghz": carrier_ghz}).points[0].channel
        assert source.subbands.carrier_hz == carrier_ghz * 1e9


def channel_keys(model):
    if model == "rays":
        return forms.usual_lists(Path.cwd(), forms.traced_paths(np.random.default_rng(1), 2)) | {"carrier_ghz": 28}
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
