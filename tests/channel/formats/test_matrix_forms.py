"""Matrices as people publish them: what keys describe, what is doubted, and advice that leads to the right result."""

import re
import zipfile

import numpy as np
import pytest

import testbed
from testbed.base.errors import InputError
from testbed.channel.formats.export import export_channel
from testbed.channel.link_budget import measure_links
from tests.channel.formats import forms
from tests.channel.formats.forms import advice, cascade_of, cells, downlink, same, signals, warned
from tests.support import ROOT

MIMO, MISO, SQUARE = ({"bs": n, "ue": m, "irs": size} for n, m, size in [(3, 2, 5), (3, 1, 5), (4, 1, 4)])
OWN = {"ub": "hd", "ib": "G", "ui": "hr"}
MIXED = {"ub": "uplink", "ib": "downlink", "ui": "uplink"}


def drawn(sizes, count=6):
    return forms.uplink_stacks(np.random.default_rng(0), sizes, count)


def truth(sizes, stacks):
    return signals(forms.point(sizes, forms.native(stacks)).channel)


def as_in_matlab(stacks):
    """Code of the form hr^H Theta G + hd^H, with the trials along the third axis."""
    links = {"hd": stacks["ub"], "G": downlink(stacks["ib"]), "hr": stacks["ui"]}
    return {name: np.moveaxis(stack, 0, -1) for name, stack in links.items()}


@pytest.fixture
def opened(tmp_path):
    def source(sizes, stored, name="c.npz", overrides=(), **keys):
        channel = {"model": "file", "path": forms.save(tmp_path / name, stored), **keys}
        return testbed.load(forms.scenario(sizes, channel), overrides).points[0].channel

    return source


def with_users(stack):
    return np.stack([stack, 2 * stack, 3 * stack, 4 * stack], axis=1)


def in_parts(stack):
    return np.stack([stack.real, stack.imag], axis=-1)


@pytest.mark.parametrize(
    ("sizes", "count", "write", "keys"),
    [
        (MISO, 6, as_in_matlab, {"variables": OWN}),
        (MISO, 1, lambda s: {name: h[..., 0] for name, h in as_in_matlab(s).items()}, {"variables": OWN}),
        (MIMO, 6, lambda s: {"h_ub": s["ub"], "h_ib": np.moveaxis(s["ib"], 0, -1), "h_ui": s["ui"]}, {}),
        (MIMO, 6, lambda s: {"h_ub": with_users(s["ub"]), "h_ib": s["ib"], "h_ui": with_users(s["ui"])}, {}),
        (MIMO, 6, lambda s: {f"h_{link}": in_parts(h) for link, h in s.items()}, {}),
        (MIMO, 1, lambda s: {OWN[link]: in_parts(h[0]) for link, h in s.items()}, {"variables": OWN}),
    ],
    ids=["mixed", "mixed, one trial", "mixed axes", "users", "parts", "parts like two realisations"],
)
@pytest.mark.parametrize("name", ["c.npz", "c.mat"])
def test_advice_leads_to_the_right_channel(opened, sizes, count, write, keys, name):
    stacks = drawn(sizes, count)
    overrides = advice(lambda: opened(sizes, write(stacks), name, **keys))
    source = opened(sizes, write(stacks), name, overrides, **keys)
    assert overrides and same(signals(source), truth(sizes, stacks)) and not source.warnings


def test_the_manuals_matlab_recipe(tmp_path):
    stacks, manual = drawn({"bs": 4, "ue": 1, "irs": 16}), (ROOT / "docs/recipes.md").read_text("utf-8")
    (tmp_path / "trials.yaml").write_text(re.search(r"# trials.yaml\n(.*?)```", manual, re.DOTALL)[1])
    hds, gs, hrs = stacks["ub"], downlink(stacks["ib"]), stacks["ui"]
    forms.save(tmp_path / "trials.mat", {"hds": cells(hds), "Gs": cells(gs), "hrs": cells(hrs)})
    source, theta = testbed.load(tmp_path / "trials.yaml").points[0].channel, np.diag(np.exp(1j * np.arange(16)))
    channel = source.realise(5)
    uplink = channel.h_ub + channel.h_ib @ theta.conj() @ channel.h_ui
    np.testing.assert_allclose(uplink.conj().T, hrs[5].conj().T @ theta @ gs[5] + hds[5].conj().T)
    assert not source.warnings


def test_a_square_link_among_names_of_your_own_is_doubted(opened):
    stacks = drawn(SQUARE)
    assert warned(opened(SQUARE, as_in_matlab(stacks), "c.mat", variables=OWN)) == ["direction.ib"]
    source = opened(SQUARE, as_in_matlab(stacks), "c.mat", variables=OWN, direction=MIXED, reverse="conjugate")
    assert same(signals(source), truth(SQUARE, stacks)) and not source.warnings + source.assumptions
    usual = opened(SQUARE, {f"h_{link}": stack for link, stack in stacks.items()})
    assert not usual.warnings and "[realisation, bs, irs], uplink" in usual.assumptions[1].message


def test_other_arrays_are_named_even_with_mixed_directions(opened):
    with pytest.raises(InputError, match="are for 3 BS antennas, not 8 and 1 UE antennas, not 4 and 5 elements"):
        opened({"bs": 8, "ue": 4, "irs": 8}, as_in_matlab(drawn(MISO)), "c.mat", variables=OWN)


def test_a_plain_transpose_is_not_conjugated(opened):
    stacks = drawn(MISO)
    stored = {"hd": stacks["ub"].conj(), "G": downlink(stacks["ib"]), "hr": stacks["ui"].conj()}
    axes = {"ub": ["realization", "BS", "ue"], "ui": ["realisation", "irs", "ue"]}
    assert same(signals(opened(MISO, stored, variables=OWN, axes=axes, direction="downlink")), truth(MISO, stacks))


def test_squeezed_and_spare_axes(opened):
    stacks = drawn(MISO)
    for change in (np.squeeze, lambda stack: stack[:, None, :, None]):
        source = opened(MISO, {f"h_{link}": change(stack) for link, stack in stacks.items()})
        assert same(signals(source), truth(MISO, stacks)) and not source.warnings


def test_a_row_may_be_one_squeezed_realisation_or_a_downlink_vector(opened):
    stacks = drawn(MISO, 1)
    stored = {"h_ub": stacks["ub"][..., 0], "h_ib": stacks["ib"], "h_ui": stacks["ui"]}
    assert warned(opened(MISO, stored)) == ["direction.ub"]
    source = opened(MISO, stored, direction="uplink")
    assert same(signals(source), truth(MISO, stacks)) and not source.warnings


def test_antennas_are_not_taken_for_realisations_in_silence(opened):
    stored = {OWN[link]: stack[0] for link, stack in drawn(MIMO).items()}
    assert warned(opened(MISO, stored, variables=OWN, direction="uplink")) == ["realisation_axis"]
    assert not opened(MISO, stored, variables=OWN, direction="uplink", realisation_axis="last").warnings


def test_real_numbers_are_doubted_unless_they_are_constant_or_meant(opened):
    stored = {f"h_{link}": stack for link, stack in drawn(MIMO).items()}
    assert not opened(MIMO, stored | {"h_ub": np.zeros((3, 2))}).warnings
    stored["h_ib"] = abs(stored["h_ib"]) + 0j
    assert warned(opened(MIMO, stored)) == ["complex_axis"]
    assert not opened(MIMO, stored, complex_axis="none").warnings


def test_a_sweep_over_users_ignores_faults_of_the_others(tmp_path):
    stacks = drawn(MIMO)
    stored = {"h_ub": with_users(stacks["ub"]), "h_ib": stacks["ib"], "h_ui": stacks["ui"]}
    stored["h_ub"][4, 3, 1, 0] = np.nan
    channel = {"model": "file", "path": forms.save(tmp_path / "c.npz", stored)}
    channel["axes"] = {"ub": ["realisation", "user", "bs", "ue"]}
    swept = testbed.load(forms.scenario(MIMO, channel, sweep={"channel.pick.user": [0, 2]}))
    for point, factor in zip(testbed.load(swept).points, (1, 3), strict=True):
        np.testing.assert_array_equal(point.channel.realise(5).h_ub, factor * stacks["ub"][5])
    with pytest.raises(InputError, match=r"holds NaN at \[4, 3, 1, 0\]"):
        forms.point(MIMO, channel | {"pick": {"user": 3}})


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"pick": {"user": 0}}, "channel.pick.user: no link has a further axis called user"),
        ({"complex_axis": "last"}, "is not real with a last axis of length 2"),
        ({"axes": {"ub": ["bs", "ue"]}}, "give 3 different names"),
        ({"axes": {"ub": ["realisation", "ue", "bs"]}}, "so 3 UE antennas, but the scenario has 2"),
        ({"axes": {"ub": ["realisation", "bs", "user"]}}, "no axis is named ue"),
        ({"axes": {"ub": ["user", "bs", "ue"]}, "pick": {"user": 6}}, "set channel.pick.user to one from 0 to 5"),
        ({"variables": {"ub": ["h_ub", "h_ub"]}}, "are not both real"),
        ({"variables": {"ib": "h_ib", "cascade": "h_ib"}}, "remove either it or them"),
        ({"variables": {"ub": "hd"}}, "or set channel.direct_link: false"),
        ({"matrices": {"ub": np.ones((3, 2))}}, "given twice"),
        ({"ub": "ub.npy"}, "write path: {ub: ...}"),
        ({"path": {"ib": __file__, "ui": __file__}}, "channel.path.ub: this key is missing"),
        ({"path": {"ub": "absent.npy", "ib": __file__, "ui": __file__}}, "channel.path.ub: no such file"),
    ],
)
def test_keys_that_the_file_contradicts_are_refused(opened, keys, expected):
    with pytest.raises(InputError, match=re.escape(expected)):
        opened(MIMO, {f"h_{link}": stack for link, stack in drawn(MIMO).items()}, **keys)


def test_cells_in_rows_columns_and_tables(opened):
    stacks = drawn(MIMO)
    stacks["ib"][0] = stacks["ib"][0].real
    table = cells([*stacks["ui"] * 0, *stacks["ui"]], (6, 2))
    stored = {"h_ub": cells(stacks["ub"], (6, 1)), "h_ib": cells([stacks["ib"][0].real, *stacks["ib"][1:]])}
    keys = {"axes": {"ui": ["realisation", "user", "irs", "ue"]}, "pick": {"user": 1}}
    assert same(signals(opened(MIMO, stored | {"h_ui": table}, "c.mat", **keys)), truth(MIMO, stacks))
    with pytest.raises(InputError, match=r"cell 1 has the shape \(5, 2\) and cell 6 \(2, 5\)"):
        opened(MIMO, stored | {"h_ui": cells([*stacks["ui"][:5], stacks["ui"][5].T])}, "c.mat")


def test_cells_of_a_v73_file(tmp_path):
    h5py, stacks = pytest.importorskip("h5py"), drawn(MIMO)
    with h5py.File(tmp_path / "c.mat", "w", userblock_size=512) as file:
        for link, stack in stacks.items():
            references = [[file.create_dataset(f"#refs#/{link}{k}", data=h.T).ref] for k, h in enumerate(stack)]
            file.create_dataset(f"h_{link}", data=references, dtype=h5py.ref_dtype).attrs["MATLAB_class"] = b"cell"
    assert same(signals(forms.point(MIMO, {"model": "file", "path": tmp_path / "c.mat"}).channel), truth(MIMO, stacks))


def test_a_pytorch_file_is_named_whatever_its_suffix(tmp_path):
    with zipfile.ZipFile(tmp_path / "c.bin", "w") as archive:
        archive.writestr("c/data.pkl", b"")
    with pytest.raises(InputError, match=r"is a PyTorch file.*numpy\.save") as caught:
        forms.point(MIMO, {"model": "file", "path": tmp_path / "c.bin"})
    assert len(caught.value.problems) == 1


def only_cascade(stacks, order=(0, 1, 2, 3)):
    return forms.native({"ub": stacks["ub"], "cascade": cascade_of(stacks).transpose(order)})


def test_a_cascade_runs_like_its_links_with_episodes_calibration_and_blockages():
    stacks = drawn(MIMO, 4)
    stacks["ui"][:, 2] = 0
    keys = {"schemes": ["perfect", "obo", "lskrf"], "episode_blocks": 2, "frame": {"coherence_slots": 300}}
    keys["script"] = [{"action": "block_link", "link": link, "block": 1, "loss_db": 6} for link in ("ib", "ui")]
    errors = {f"{node}.calibration": {"phase_deg": 20, "gain_db": 1} for node in MIMO}
    first, *others = (
        [row["rate"] for row in testbed.run(testbed.load(forms.scenario(MIMO, channel, **keys), errors)).rows()]
        for channel in (forms.native(stacks), only_cascade(stacks), only_cascade(stacks, (0, 2, 1, 3)))
    )
    assert len(first) == 12 and others == [pytest.approx(first, rel=1e-9)] * 2


def test_what_a_cascade_lacks_is_refused_by_name():
    with pytest.raises(InputError) as caught:
        forms.point(MIMO, only_cascade(drawn(MIMO)), schemes=["spac", "mmse_dft", "three_phase"])
    first, second = map(str, caught.value.problems)
    assert first.startswith("schemes.1: mmse_dft cannot run: it is given path_losses and ib_line_of_sight")
    assert second.startswith("schemes.2: three_phase cannot run: it is given path_losses,")
    whole, cascade = (
        forms.point(MIMO, form(drawn(MIMO)), schemes=["perfect"]) for form in (forms.native, only_cascade)
    )
    informed = forms.point(MIMO, forms.native(drawn(MIMO)), schemes=["mmse_dft"])
    with pytest.raises(testbed.RunError, match="needs the surface's two links"):
        informed.emulate(informed.settings.schemes[0], 0, cascade.channel.realise(0))
    known, budget = (measure_links(point.channel, 6) for point in (whole, cascade))
    assert np.isnan([budget.ib_db, budget.ui_db]).all() and budget.element_db == pytest.approx(known.element_db)


def test_a_cascade_of_higher_rank_is_refused():
    channel = only_cascade(drawn(MIMO))
    channel["matrices"]["cascade"][0, 0, 0, 0] *= 2
    with pytest.raises(InputError, match="an element's matrix has rank one"):
        forms.point(MIMO, channel)


@pytest.mark.parametrize(("layout", "name"), [("native", "c.npz"), ("simris", "c.mat")])
@pytest.mark.parametrize("sizes", [MIMO, SQUARE, {"bs": 2, "ue": 2, "irs": 2}])
def test_a_cascade_is_exported_as_one(tmp_path, sizes, layout, name):
    stacks = drawn(sizes)
    channel = only_cascade(stacks) | {"axes": {"cascade": ["realisation", "bs", "irs", "ue"]}}
    shapes = export_channel(forms.point(sizes, channel).channel, 6, tmp_path / name, layout)
    again = forms.point(sizes, {"model": "file", "path": tmp_path / name, "layout": layout}).channel
    assert list(shapes)[1:] == ["cascade"] and again.cascade_only and not again.warnings
    assert same(signals(again), truth(sizes, stacks))
